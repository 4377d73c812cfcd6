# SPDX-License-Identifier: GPL-2.0
# The demonstration, the benchmarks and the linters.

demo:
	$(call prepare,build,all $(obj)/tests/workloads/workload)
	$(Q)tools/demo.sh

bench-dir := $(obj)/tools/bench
benchmarks := $(addprefix $(bench-dir)/,accuracy replay start_steady \
	$(addprefix bench_,bursts daemon diff engines exact history machines overhead parallel peers services))

$(benchmarks): %: %.o $(addprefix $(bench-dir)/,bench_trace.o redis.o steady.o) \
		$(obj)/libprogram.a $(addprefix $(obj)/tests/support/,daemons.o programs.o shell.o traces.o)
	$(call link,$(as-needed) $(misscurve-userldlibs))

$(bench-dir)/replay: $(obj)/tests/support/replay_bench.o

# Any traces will do. Recording these two takes valgrind some minutes each.
TRACES ?= $(obj)/traces/sqlite.mcr $(obj)/traces/xz.mcr

$(obj)/traces/%.mcr: | $(obj)/misscurve
	@echo '  TRACE   $@'
	$(Q)tools/bench/trace.sh $* $@

# One at a time, since each needs the machine to itself. One that misses its goal stops no other.
bench:
	$(Q)status=0; for name in sim overhead exact bursts daemon parallel diff history machines services; do \
		$(MAKE) bench-$$name || status=1; \
	done; exit $$status

# These run in a PID namespace of their own, where the daemon finds nothing but their workloads.
bench-overhead bench-daemon: bench-%:
	$(call prepare,build bench,all $(obj)/tests/workloads/workload $(benchmarks))
	$(Q)unshare --pid --fork --mount-proc --kill-child $(bench-dir)/bench_$*

bench-exact bench-bursts bench-parallel: bench-%:
	$(call prepare,build bench,all $(benchmarks))
	$(Q)$(bench-dir)/bench_$*

steady-workloads := $(addprefix $(obj)/tests/workloads/,workload endless parse sessions \
	skewed Index.class Ledger.class)

$(obj)/tests/workloads/skewed: $(obj)/tests/workloads/steady/skewed.o
	$(call link)

steady-programs: all $(bench-dir)/accuracy $(bench-dir)/start_steady $(steady-workloads)

accuracy:
	$(call prepare,build languages accuracy,steady-programs)
	$(Q)$(bench-dir)/accuracy $(ACCURACY_FLAGS) $(PROGRAMS)

bench-services:
	$(call prepare,build languages accuracy,all $(bench-dir)/bench_services)
	$(Q)$(bench-dir)/bench_services

bench-diff bench-history: bench-%:
	$(call prepare,build languages accuracy,steady-programs $(bench-dir)/bench_$*)
	$(Q)$(bench-dir)/bench_$*

# With DINERO, its path, and DIN, a din trace, it also compares hierarchies with Dinero IV.
bench-machines:
	$(call prepare,build languages accuracy,steady-programs $(bench-dir)/bench_machines \
		$(obj)/tests/workloads/layouts)
	$(Q)status=0; for what in levels stalls $(if $(DINERO),'dinero $(DINERO) $(DIN)'); do \
		$(bench-dir)/bench_machines $$what || status=1; \
	done; exit $$status

# The peers are optional, and these variables are their paths. The last two also get a wide trace.
wide-peers = 'IAF=$(IAF)' 'EARLIER=$(EARLIER)'
peers = $(foreach peer,CHEETAH PARDA MRC_PROFILER DINERO,'$(peer)=$($(peer))') $(wide-peers)

bench-sim:
	$(call prepare,build bench,all $(benchmarks) $(TRACES))
	$(Q)for trace in $(TRACES); do \
		$(bench-dir)/bench_engines $$trace && $(bench-dir)/bench_peers $$trace $(peers) || exit; \
	done
	$(Q)$(bench-dir)/bench_peers wide $(wide-peers)

c-files := $(shell find bpf sim tests tools user -name '*.[ch]' ! -name '*.skel.h')
# The folders of the workloads that are in other languages than C.
others := tests/workloads/soak tests/workloads/steady
others-in = $(wildcard $(addsuffix /*.$(1),$(others)))
formatted-files := $(c-files) $(call others-in,cpp) $(call others-in,java)
bpf-sources := $(filter %.bpf.c,$(c-files))
native-sources := $(filter-out $(bpf-sources),$(filter %.c,$(c-files)))

# How far clang's analyzer follows each function. This is its own default.
ANALYZER_NODES ?= 225000
lint-dir := $(obj)/lint/$(ANALYZER_NODES)
lint-stamps = $(patsubst %.c,$(lint-dir)/%.ok,$(1))
tidy-flags = -Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_NODES) -fno-caret-diagnostics

lint:
	$(call prepare,build test languages mpi lint,lint-format lint-shell lint-others \
		$(call lint-stamps,$(bpf-sources) $(native-sources)))

lint-format:
	@echo '  FORMAT'
	$(Q)clang-format --dry-run -Werror $(formatted-files)

lint-shell:
	@echo '  SHELL'
	$(Q)shellcheck .ci/run tests/*.sh tools/*.sh tools/*/*.sh tools/package/*.bash

lint-others:
	@echo '  LINT    $(others)'
	$(Q)clang-tidy --quiet $(call others-in,cpp) -- -Wall -Wextra -Werror -fno-caret-diagnostics
	$(Q)changes=$$(gofmt -d $(others)) && printf '%s' "$$changes" && [ -z "$$changes" ]
	$(Q)for file in $(call others-in,go); do $(GO) vet $$file || exit; done
	$(Q)javac -Xlint:all -Werror -d $(obj)/lint $(call others-in,java)
	$(Q)NODE_PATH=/usr/share/nodejs eslint --format unix $(others) $(page-dir)
	$(Q)flake8 $(others)

$(lint-dir)/user/mpi/main.ok: private userccflags += $(mpi-flags)
$(lint-dir)/tests/%.ok: private userccflags += $(test-flags)
# Each assertion doubles the paths through a test, and the analyzer would try them all.
$(lint-dir)/tests/%.ok: private override ANALYZER_NODES := 20000

$(call lint-stamps,$(native-sources)): $(lint-dir)/%.ok: %.c .clang-tidy Kbuild | \
		$(obj)/bpf/sampler.skel.h $(KSELFTEST_DIR)/kselftest_harness.h
	@echo '  LINT    $<'
	$(Q)mkdir -p $(@D)
	$(Q)gcc $(userccflags) -Werror -MMD -MP -MT $@ -MF $(@:.ok=.d) -fsyntax-only $<
	$(Q)$(CLANG) $(userccflags) -Werror -fsyntax-only $<
	$(Q)clang-tidy --quiet $< -- $(userccflags) $(tidy-flags)
	$(Q)touch $@

$(call lint-stamps,$(bpf-sources)): $(lint-dir)/%.ok: %.c .clang-tidy Kbuild $(bpf-headers)
	@echo '  LINT    $<'
	$(Q)mkdir -p $(@D)
	$(Q)$(CLANG) $(bpf-flags) -Werror -fsyntax-only $<
	$(Q)clang-tidy --quiet $< -- $(bpf-flags) $(tidy-flags)
	$(Q)touch $@

format:
	$(Q)clang-format -i $(formatted-files)

.PHONY: accuracy demo bench bench-bursts bench-daemon bench-exact bench-overhead bench-sim format
.PHONY: bench-services
.PHONY: bench-diff bench-history bench-machines bench-parallel lint lint-format lint-shell lint-others steady-programs
