// SPDX-License-Identifier: GPL-2.0
/*
 * Loops whose branches and addresses depend on vector arithmetic, for ten minutes. With the
 * argument "gather", half of the references are gathers from 64 MiB, whose indexes never leave the
 * registers. With none, it goes round short kernels like those of a codec and of BLAS.
 */
#include <immintrin.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define AVX2 __attribute__((target("avx2,fma"), noinline))
#define TABLE_BITS 24
#define LANE_CNT 8
#define ROW 64

static int table[1 << TABLE_BITS];
static uint8_t pixels[ROW * ROW];
static double numbers[ROW];
static volatile int sink;

/* Each lane has an xorshift generator of its own. For each lane, one reference always hits. */
AVX2 static void gather_at_random(int cnt)
{
	static int state[LANE_CNT] = { 11, 2222, 333333, 44444444, 5, 666, 77777, 8888888 };
	__m256i bits = _mm256_loadu_si256((void *)state), sum = _mm256_setzero_si256();

	while (cnt--) {
		bits ^= _mm256_slli_epi32(bits, 13);
		bits ^= _mm256_srli_epi32(bits, 17);
		bits ^= _mm256_slli_epi32(bits, 5);
		sum ^= _mm256_i32gather_epi32(table, _mm256_srli_epi32(bits, 32 - TABLE_BITS), 4);
		for (int i = 0; i < LANE_CNT; i++)
			(void)sink;
	}
	_mm256_storeu_si256((void *)state, bits);
	sink = _mm256_extract_epi32(sum, 0);
}

AVX2 static int difference(const uint8_t *left, const uint8_t *right)
{
	__m256i a = _mm256_loadu_si256((const void *)left),
		b = _mm256_loadu_si256((const void *)right);
	__m256i filtered = _mm256_maddubs_epi16(_mm256_avg_epu8(a, b), _mm256_set1_epi16(0x14fb));
	__m256i sums = _mm256_abs_epi16(_mm256_mulhrs_epi16(filtered, _mm256_set1_epi16(1024)));

	sums = _mm256_madd_epi16(_mm256_hadd_epi16(sums, _mm256_sad_epu8(a, b)), sums);
	return _mm256_extract_epi32(sums, 0) + _mm256_extract_epi32(sums, 5);
}

static void search_motion(int round)
{
	int best = INT32_MAX, best_row = 0;

	for (int row = 1; row < 8; row++) {
		int cost = difference(pixels, &pixels[row * ROW + round % 32]);

		if (cost < best) {
			best = cost;
			best_row = row;
		}
	}
	pixels[best_row * ROW + round % ROW] += best;
}

AVX2 static void look_up_by_product(int round)
{
	__m256d sum = _mm256_set1_pd(round % 1000 + 1);

	for (int i = 0; i < ROW; i += 4)
		sum = _mm256_fmadd_pd(_mm256_loadu_pd(&numbers[i]), _mm256_sqrt_pd(sum), sum);
	sink = _mm_extract_epi32(_mm_i32gather_epi32(table, _mm256_cvttpd_epi32(sum), 4), 1);
}

int main(int argc, char **argv)
{
	alarm(600);
	if (argc > 1) {
		memset(table, 1, sizeof(table));
		printf("%s is ready\n", argv[1]);
		fflush(stdout);
		for (;;)
			gather_at_random(20000);
	}

	for (int i = 0; i < ROW * ROW; i++)
		pixels[i] = i * i / 7;
	for (int i = 0; i < ROW; i++)
		numbers[i] = 1.0 / (i + 1);
	for (int round = 0;; round = (round + 1) % 1000000) {
		search_motion(round);
		look_up_by_product(round);
		gather_at_random(4);
	}
}
