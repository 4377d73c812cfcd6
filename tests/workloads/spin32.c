// SPDX-License-Identifier: GPL-2.0
/* A 32-bit process that needs no 32-bit library. */
void spin(void);

void spin(void)
{
	for (;;)
		;
}
