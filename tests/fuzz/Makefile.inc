# SPDX-License-Identifier: GPL-2.0
# libFuzzer on each parser. What it learns stays in build/fuzz/NAME.corpus, and what it finds in
# build/fuzz/.

FUZZ_TARGETS ?= $(notdir $(wildcard tests/fuzz/corpus/*))
FUZZ_SECONDS ?= 60
fuzz-flags := $(SANITIZE) -fsanitize=fuzzer-no-link -Wno-unused-parameter \
	-Wno-missing-field-initializers

$(obj)/fuzz/%.o $(obj)/fuzz/%.fuzzer: private CC := $(CLANG)

$(obj)/fuzz/%.o: %.c $(object-inputs)
	$(call compile,$(fuzz-flags))

$(addprefix $(obj)/fuzz/,$(skeleton-objs)): $(obj)/bpf/sampler.skel.h

$(obj)/fuzz/%.fuzzer: tests/fuzz/main.c $(addprefix $(obj)/fuzz/,$(fuzz-objs) $(program-objs) \
		$(addprefix tests/support/,cpu_state.o interpreter.o))
	$(call link,-DTARGET=fuzz_$* $< $(SANITIZE) -fsanitize=fuzzer $(misscurve-userldlibs))

fuzz-%: $(obj)/fuzz/%.fuzzer
	@echo '  FUZZ    $*'
	$(Q)mkdir -p $(obj)/fuzz/$*.corpus
	$(Q)$< -max_total_time=$(FUZZ_SECONDS) -timeout=20 -max_len=2048 -close_fd_mask=3 \
		-artifact_prefix=$(obj)/fuzz/$*- $(obj)/fuzz/$*.corpus tests/fuzz/corpus/$* \
		2>$(obj)/fuzz/$*.log || { grep -v '^#' $(obj)/fuzz/$*.log | tail -n 60; false; }

fuzz:
	$(call prepare,build fuzz,-k $(addprefix fuzz-,$(FUZZ_TARGETS)))

.PHONY: fuzz
