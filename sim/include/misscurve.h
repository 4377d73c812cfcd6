/* SPDX-License-Identifier: GPL-2.0 */
/* libmisscurve: one-pass cache simulators. Build with pkg-config --cflags --libs misscurve. */
#ifndef MISSCURVE_H
#define MISSCURVE_H

#ifdef __cplusplus
extern "C" {
#endif

#include "misscurve/coherence/multiprocessor.h"
#include "misscurve/study.h"

#ifdef __cplusplus
}
#endif

#endif
