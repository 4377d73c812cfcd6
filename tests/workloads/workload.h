/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TESTS_WORKLOAD_H
#define TESTS_WORKLOAD_H

/* The data of "workload secret". */
#define WORKLOAD_SECRET 0x5ec2e75ec2e75ec2ULL

#endif
