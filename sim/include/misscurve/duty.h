/* SPDX-License-Identifier: GPL-2.0 */
/* A simulator's part in time partitioning, which piece.h explains. */
#ifndef SIM_DUTY_H
#define SIM_DUTY_H

enum duty {
	DUTY_WHOLE, /* there are no pieces */
	/* These simulate the LRU caches, whose trace can be cut. An order fails with -ENOTSUP. */
	DUTY_FIRST_PIECE,
	DUTY_LATER_PIECE,
	DUTY_REST, /* simulates the other caches, for the whole trace */
	DUTY_SEAM, /* is fed nothing, but joins what the others pack */
};

#endif
