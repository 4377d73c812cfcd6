# SPDX-License-Identifier: GPL-2.0
# Compiles the probes, and makes their skeletons.

CLANG ?= clang
BPFTOOL ?= $(firstword $(shell command -v bpftool) /usr/sbin/bpftool)
bpf-flags := -O2 -g -target bpf -mcpu=v3 -Wall -Wextra -D__x86_64__ \
	-idirafter /usr/include/x86_64-linux-gnu

bpf-headers := $(filter-out %.skel.h,$(wildcard $(src)/bpf/*.h $(src)/bpf/x86/*.h))

# Linking leaves out the DWARF, and keeps the BTF. Generated code is not for clang-tidy.
$(obj)/bpf/%.skel.h: $(src)/bpf/%.bpf.c $(bpf-headers)
	@echo '  BPF     $@'
	$(Q)mkdir -p $(@D)
	$(Q)$(CLANG) $(bpf-flags) -c $< -o $(@D)/$*.unlinked.o
	$(Q)$(BPFTOOL) gen object $(@D)/$*.bpf.o $(@D)/$*.unlinked.o
	$(Q)$(BPFTOOL) gen skeleton $(@D)/$*.bpf.o name $*_bpf >$@
	$(Q)sed -i -e '1i /* NOLINTBEGIN */' -e '$$a /* NOLINTEND */' $@
