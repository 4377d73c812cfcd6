// SPDX-License-Identifier: GPL-2.0
/* libFuzzer's way into the target that the build names. */
#include "targets.h"

#ifndef TARGET
#define TARGET fuzz_trace
#endif

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t len)
{
	TARGET(bytes, len);
	return 0;
}
