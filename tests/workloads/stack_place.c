// SPDX-License-Identifier: GPL-2.0
/* Writes to the file that it is given the address at which its stack begins. */
#include <inttypes.h>
#include <stdio.h>

int main(int argc, char **argv)
{
	FILE *out = argc == 2 ? fopen(argv[1], "w") : NULL;

	if (!out)
		return 1;
	fprintf(out, "%" PRIuPTR "\n", (uintptr_t)argv);
	return fclose(out) != 0;
}
