# SPDX-License-Identifier: GPL-2.0
# The demonstration, the benchmarks and the linters.

demo:
	$(call prepare,build,all $(obj)/tests/workloads/workload)
	$(Q)tools/demo.sh

$(obj)/tools/bench_overhead: $(addprefix $(obj)/, \
		tools/bench_overhead.o tests/support/shell.o user/base/sysfile.o)
	$(call link,-ljansson)

bench:
	$(call prepare,build,all $(obj)/tests/workloads/workload $(obj)/tools/bench_overhead)
	$(Q)$(obj)/tools/bench_overhead

c-files := $(shell find bpf sim tests tools user -name '*.[ch]' ! -name '*.skel.h')
bpf-sources := $(filter %.bpf.c,$(c-files))
native-sources := $(filter-out $(bpf-sources),$(filter %.c,$(c-files)))

lint:
	$(call prepare,build test lint,lint-format lint-shell $(addprefix lint/,$(filter %.c,$(c-files))))

lint-format:
	@echo '  FORMAT'
	$(Q)clang-format --dry-run -Werror $(c-files)

lint-shell:
	@echo '  SHELL'
	$(Q)shellcheck .ci/run tests/*.sh tools/*.sh

$(addprefix lint/,$(filter tests/%,$(native-sources))): userccflags += $(test-flags)

$(addprefix lint/,$(native-sources)): lint/%: $(obj)/bpf/sampler.skel.h \
		$(KSELFTEST_DIR)/kselftest_harness.h
	@echo '  LINT    $*'
	$(Q)gcc $(userccflags) -Werror -c $* -o /dev/null
	$(Q)$(CLANG) $(userccflags) -Werror -fsyntax-only $*
	$(Q)clang-tidy --quiet $* -- $(userccflags) -fno-caret-diagnostics

$(addprefix lint/,$(bpf-sources)): lint/%:
	@echo '  LINT    $*'
	$(Q)$(CLANG) $(bpf-flags) -Werror -fsyntax-only $*
	$(Q)clang-tidy --quiet $* -- $(bpf-flags) -fno-caret-diagnostics

format:
	$(Q)clang-format -i $(c-files)

.PHONY: demo bench lint lint-format lint-shell format
