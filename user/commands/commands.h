/* SPDX-License-Identifier: GPL-2.0 */
/* The subcommands. Each takes its own arguments, and returns the exit status. */
#ifndef USER_COMMANDS_H
#define USER_COMMANDS_H

#include <stdlib.h>

#define EXIT_USAGE 2
#define EXIT_THRESHOLD 3 /* a cache is worse than allowed, or none answers a question */
#define EXIT_UNSURE 4 /* diff could not judge a cache */

int attach_main(int argc, char **argv);
int run_main(int argc, char **argv);
int daemon_main(int argc, char **argv);
int top_main(int argc, char **argv);
int sim_main(int argc, char **argv);
int report_main(int argc, char **argv);
int diff_main(int argc, char **argv);
int convert_main(int argc, char **argv);
int doctor_main(int argc, char **argv);

#endif
