# SPDX-License-Identifier: GPL-2.0
# The one list of source folders. The Makefile includes it, and so does the kernel's build system.

version := 0.1.0

# The objects for the C files of the folders $(1).
objs-in = $(patsubst $(src)/%.c,%.o,$(sort $(wildcard $(patsubst %,$(src)/%/*.c,$(1)))))

sim-objs := $(call objs-in,$(addprefix sim/,coherence core engines partition reduce util))
x86-objs := $(call objs-in,bpf/x86)
user-objs := $(call objs-in,$(addprefix user/,base commands commands/options daemon estimate \
	exact exact/code live offline output profile report symbols top trace trace/formats web))

userprogs-always-y := misscurve
misscurve-objs := user/main.o $(user-objs) $(sim-objs) $(x86-objs)
misscurve-userldlibs := -lbpf -lelf -ldw -liberty -ljansson -larchive -lzstd -lZydis \
	-lmicrohttpd -lsqlite3 -lcurl -lncursesw -lm
CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js
userccflags := -std=gnu11 -O2 -g -mpopcnt -Wall -Wextra -D_GNU_SOURCE -DVERSION='"$(version)"' \
	-iquote $(src) -iquote $(src)/sim/include -isystem $(obj)/bpf \
	-DPAGE_DIR='"$(src)/user/web/static"' -DCHART_JS='"$(CHART_JS)"'

include $(src)/bpf/Makefile.inc

$(obj)/user/live/sampler.o: $(obj)/bpf/sampler.skel.h

$(obj)/user/web/assets.o: $(wildcard $(addprefix $(src)/user/web/static/*.,css html js) $(CHART_JS))

clean-files := bpf/*.skel.h
