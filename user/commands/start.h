/* SPDX-License-Identifier: GPL-2.0 */
/* What misscurve and misscurve-mpi both do first. */
#ifndef USER_START_H
#define USER_START_H

/* Returns an exit status if it has dealt with the arguments itself, and otherwise -1. */
int start_program(int argc, char **argv);

#endif
