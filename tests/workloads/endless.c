// SPDX-License-Identifier: GPL-2.0
/*
 * Programs that go on in a steady state, and endless input for others.
 *
 *	endless babble|functions|stencil|phases|chases
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/seeded.h"

#define LIFETIME_S 600
#define VOCABULARY 50000
#define FUNCTION_CNT 12000
#define SIDE 400
#define SMALL_WORDS 2048
#define LARGE_WORDS (8 << 20)

static uint64_t seed = 1;

/* The frequencies of its words follow Zipf's law. */
static void babble(void)
{
	for (;;) {
		uint64_t word = (uint64_t)pow(VOCABULARY, (double)random_below(&seed, 10000) / 1e4);

		for (int len = 2 + (int)(log2((double)word) / 2); len; len--)
			putchar_unlocked('a' + (int)random_below(&word, 26));
		putchar_unlocked(random_below(&seed, 12) ? ' ' : '\n');
	}
}

static void put_statement(void)
{
	static const char *const forms[] = {
		"for (int i = 0; i < n; i++) %c += p[i] * %c + %d;\n",
		"if (%c > p[%c & 7]) p[%d] = n++; else n ^= a;\n",
		"while (%c-- > %c) c = other(p + b, %d);\n",
		"switch (%c) { case 1: %c++; break; case 4: n *= %d; default: b -= c; }\n",
	};
	const char *form = forms[random_below(&seed, sizeof(forms) / sizeof(forms[0]))];
	int first = 'a' + (int)random_below(&seed, 3), second = 'a' + (int)random_below(&seed, 3);

	printf(form, first, second, (int)random_below(&seed, 100));
}

static void functions(void)
{
	puts("int other(int *, int);");
	for (int i = 0; i < FUNCTION_CNT; i++) {
		printf("int f%d(int *p, int n, int a, int b, int c) {\n", i);
		for (int left = 4 + (int)random_below(&seed, 12); left; left--)
			put_statement();
		puts("return a + b + c + n; }");
	}
}

/* Jacobi's method, and then sums down the columns. */
static void stencil(void)
{
	static double grids[2][SIDE][SIDE];

	for (int turn = 0;; turn ^= 1) {
		double(*from)[SIDE] = grids[turn], (*to)[SIDE] = grids[!turn];

		for (int y = 1; y < SIDE - 1; y++) {
			for (int x = 1; x < SIDE - 1; x++)
				to[y][x] = (from[y - 1][x] + from[y + 1][x] + from[y][x - 1] +
					    from[y][x + 1]) /
					   4;
		}
		for (int x = 0; x < SIDE; x += 4) {
			double squares = 1;

			for (int y = 1; y < SIDE; y++)
				squares += to[y][x] * to[y][x];
			to[0][x] = fmin(sqrt(squares), 100);
		}
	}
}

/* The large array is one cycle. Each phase takes some milliseconds. */
static void alternate(int is_chasing)
{
	volatile uint64_t *large = malloc(LARGE_WORDS * sizeof(*large)), at = 0;
	static volatile uint64_t small[SMALL_WORDS];

	for (uint64_t i = 0; i < LARGE_WORDS; i++) {
		uint64_t other = i ? random_below(&seed, i) : 0;

		large[i] = i ? large[other] : 0;
		large[other] = i;
	}
	puts("ready");
	fflush(stdout);
	for (uint64_t state = 1;;) {
		uint64_t sum = at;

		for (uint64_t i = 0; i < 2000000; i++)
			small[i % SMALL_WORDS] += i;
		for (int i = 0; is_chasing && i < 100000; i++)
			sum = large[sum];
		for (int i = 0; !is_chasing && i < 400000; i++)
			sum += large[next_random(&state) % LARGE_WORDS];
		at = sum % LARGE_WORDS;
	}
}

static void phases(void)
{
	alternate(0);
}

static void chases(void)
{
	alternate(1);
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} kinds[] = { { "babble", babble },
		      { "functions", functions },
		      { "stencil", stencil },
		      { "phases", phases },
		      { "chases", chases } };

	alarm(LIFETIME_S);
	for (size_t i = 0; argc > 1 && i < sizeof(kinds) / sizeof(kinds[0]); i++) {
		if (strcmp(argv[1], kinds[i].name) != 0)
			continue;
		kinds[i].run();
		return 0;
	}
	fputs("usage: endless KIND\n", stderr);
	return 2;
}
