// SPDX-License-Identifier: GPL-2.0
/*
 * Touches a thread-local buffer in ways whose addresses are hard to tell. It prints the buffer's
 * place, and then in the xdin format what the manuals say that it touched.
 */
#include <immintrin.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>

static __thread char buffer[1024] __attribute__((aligned(64)));

static void expect(char kind, int offset, int size)
{
	printf("%c %lx %x\n", kind, (uintptr_t)&buffer[offset], size);
}

static void use_plain_instructions(void)
{
	void *from = &buffer[6], *to = &buffer[106];
	size_t cnt = 3;

	__asm__ volatile("movl %%fs:buffer@tpoff+8, %%eax" ::: "eax");
	expect('r', 8, 4);
	__asm__ volatile("incw %%fs:buffer@tpoff(, %0, 2)" ::"r"(10L) : "memory");
	expect('w', 20, 2);
	__asm__ volatile("btq %1, (%0)" ::"r"(&buffer[512]), "r"(-65L));
	expect('r', 496, 8);
	__asm__ volatile("std\n rep movsw\n cld" : "+S"(from), "+D"(to), "+c"(cnt)::"memory");
	for (int offset = 6; offset > 0; offset -= 2) {
		expect('r', offset, 2);
		expect('w', 100 + offset, 2);
	}
	/* The first byte is the one that it seeks. */
	to = &buffer[200];
	cnt = 9;
	__asm__ volatile("repne scasb" : "+D"(to), "+c"(cnt) : "a"(0) : "memory");
	expect('r', 200, 1);
}

__attribute__((target("avx2"))) static void use_avx2(void)
{
	__m256i mask = _mm256_setr_epi32(0, -1, 0, -1, 0, 0, 0, 0), data = mask;
	const __m256i indexes = _mm256_setr_epi32(1, -2, 3, 40, 5, 6, 7, 8);

	__asm__ volatile("vpmaskmovd %1, %1, (%0)" ::"r"(buffer), "x"(mask) : "memory");
	expect('w', 4, 12);
	__asm__ volatile("vpgatherdd %0, (%2, %3, 4), %1"
			 : "+&x"(mask), "+&x"(data)
			 : "r"(&buffer[64]), "x"(indexes));
	expect('r', 56, 4);
	expect('r', 224, 4);
}

__attribute__((target("avx512f,avx512bw"))) static void use_avx512(void)
{
	const __m512i indexes = _mm512_setr_epi64(9, 8, 7, 6, 5, 4, 3, -2);
	__mmask64 mask = 0xffULL << 40;

	__asm__ volatile("vmovdqu8 (%0), %%zmm20%{%1%}" ::"r"(buffer), "Yk"(mask) : "xmm20");
	expect('r', 40, 8);
	mask = 0;
	__asm__ volatile("vmovdqu8 %%zmm20, (%0)%{%1%}" ::"r"(buffer), "Yk"(mask) : "memory");
	mask = 0x8101;
	__asm__ volatile("vpcompressd %%zmm20, (%0)%{%1%}" ::"r"(buffer), "Yk"(mask) : "memory");
	expect('w', 0, 12);
	mask = 0x82;
	__asm__ volatile("vpscatterqq %2, (%1, %2, 8)%{%0%}"
			 : "+Yk"(mask)
			 : "r"(&buffer[64]), "v"(indexes)
			 : "memory");
	expect('w', 128, 8);
	expect('w', 48, 8);
}

int main(void)
{
	printf("%lx %zx\n", (uintptr_t)buffer, sizeof(buffer));
	use_plain_instructions();
	if (__builtin_cpu_supports("avx2"))
		use_avx2();
	if (__builtin_cpu_supports("avx512bw"))
		use_avx512();

	/* The vDSO writes this, with no system call. */
	time((time_t *)&buffer[800]);
	expect('w', 800, 8);
	return 0;
}
