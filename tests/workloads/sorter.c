// SPDX-License-Identifier: GPL-2.0
/* A small static program with no C library, whose references depend on nothing outside it. */
#include <stddef.h>
#include <stdint.h>

#define CNT 300

static uint32_t values[CNT], copy[CNT];

static int is_less(uint32_t a, uint32_t b)
{
	return a < b;
}

static int (*volatile comes_first)(uint32_t a, uint32_t b) = is_less;

/* NOLINTNEXTLINE(misc-no-recursion) */
static void sort(uint32_t *part, size_t cnt)
{
	size_t low_cnt = 0;

	if (cnt < 2)
		return;
	for (size_t i = 0; i < cnt; i++) {
		uint32_t value = part[i];

		if (i + 1 < cnt && !comes_first(value, part[cnt - 1]))
			continue;
		part[i] = part[low_cnt];
		part[low_cnt++] = value;
	}
	sort(part, low_cnt - 1);
	sort(part + low_cnt, cnt - low_cnt);
}

__attribute__((force_align_arg_pointer)) void begin(void)
{
	void *from = values, *to = copy;
	size_t size = sizeof(values);

	for (uint32_t i = 1; i < CNT; i++)
		values[i] = values[i - 1] * 1664525 + 1013904223;
	__asm__ volatile("rep movsb" : "+S"(from), "+D"(to), "+c"(size) : : "memory");
	sort(copy, CNT);
	for (size_t i = 0; i < CNT; i++)
		values[copy[i] % CNT]++;
	__asm__ volatile("syscall" : : "a"(60), "D"(copy[0] > copy[1]));
}
