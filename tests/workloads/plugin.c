// SPDX-License-Identifier: GPL-2.0
/* A library for "hazards dlclose". It is built twice, with different answers. */
#ifndef ANSWER
#define ANSWER 0
#endif

unsigned int answer(void)
{
	volatile unsigned int value = ANSWER;

	return value;
}
