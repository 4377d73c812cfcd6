# SPDX-License-Identifier: GPL-2.0
# make test runs tests/unit, tests/cli and tests/live. make test-system runs tests/system, the unit
# tests again under ASan and UBSan, and what has threads under TSan.

KSELFTEST_DIR ?= $(obj)/kselftest
GO := GOCACHE=$(abspath $(obj))/go-cache go
# The reports need only line numbers, and the rest of -g is slow to make.
SANITIZE := -g1 -fsanitize=address,undefined -fno-sanitize-recover=all

tests-in = $(basename $(wildcard $(patsubst %,tests/%/*_test.c,$(1))))
unit-tests := $(call tests-in,unit)
quick-tests := $(call tests-in,live cli) $(unit-tests)
system-tests := $(call tests-in,system) $(addprefix sanitized/,$(unit-tests)) \
	$(addprefix raced/tests/unit/,coherence_test site_visits_test)

# These need only one CPU and do not mind a busy machine, so they run side by side. They start
# in this order, the longest first.
parallel-tests := $(addprefix %/,kernels_test lockstep_test engines_test filtered_sim_test \
	single_insn_test translation_test exact_counts_test partitions_test) \
	tests/cli/% sanitized/% tests/unit/% raced/%
in-order-of = $(if $(1),$(filter $(firstword $(1)),$(2)) \
	$(call in-order-of,$(wordlist 2,$(words $(1)),$(1)),$(filter-out $(firstword $(1)),$(2))))
run-tests = tests/run.sh $(addprefix $(obj)/,$(filter-out $(parallel-tests),$(1))) -- \
	$(addprefix $(obj)/,$(call in-order-of,$(parallel-tests),$(1)))

support-objs := $(patsubst %.c,%.o,$(wildcard tests/support/*.c))
fuzz-objs := $(addprefix tests/fuzz/,files.o words.o x86.o)
hazard-objs := $(patsubst %.c,%.o,$(wildcard tests/workloads/hazard/*.c))
plain-workloads := $(addprefix $(obj)/,$(filter-out %/plugin %/sorter %/spin32, \
	$(basename $(wildcard tests/workloads/*.c))))
c-workloads := $(plain-workloads) $(addprefix $(obj)/tests/workloads/,workload-static spin32 \
	hazards plugin0.so plugin1.so sorter)
other-workloads := $(addprefix $(obj)/tests/workloads/,exceptions goroutines sessions Nulls.class)

# The harness leaves parameters unused, and tables in tests leave trailing fields out.
test-flags := -isystem $(KSELFTEST_DIR) -Wno-unused-parameter -Wno-missing-field-initializers

$(obj)/tests/%.o $(obj)/sanitized/tests/%.o $(obj)/raced/tests/%.o: private userccflags += $(test-flags)

$(obj)/tests/workloads/callers.o: private userccflags += -fomit-frame-pointer

# Optimising the harness's macros takes longer than running them.
$(obj)/tests/cli/%.o $(obj)/tests/live/%.o $(obj)/tests/system/%.o: private userccflags += -Og -g1

$(patsubst %,$(obj)/%.o,$(quick-tests) $(system-tests)) $(addprefix $(obj)/,$(support-objs)) \
$(addprefix $(obj)/sanitized/,$(support-objs)): | $(KSELFTEST_DIR)/kselftest_harness.h

$(obj)/kselftest/kselftest_harness.h:
	@echo '  FETCH   $@'
	$(Q)tools/fetch.sh harness $(@D)

# This asks apt every time, so that a new kernel is tried on the day that it appears.
kernels:
	@echo '  FETCH   $(obj)/kernels'
	$(Q)tools/fetch.sh kernels $(obj)/kernels

$(obj)/sanitized/%.o: %.c $(object-inputs)
	$(call compile,$(SANITIZE))

$(obj)/raced/%.o: %.c $(object-inputs)
	$(call compile,-g1 -fsanitize=thread)

$(foreach dir,sanitized raced,$(addprefix $(obj)/$(dir)/,$(skeleton-objs))): \
	$(obj)/bpf/sampler.skel.h

$(obj)/libtested.a: $(addprefix $(obj)/,$(support-objs) $(program-objs))
	$(archive)

$(obj)/sanitized/libtested.a: $(addprefix $(obj)/sanitized/,$(support-objs) $(program-objs))
	$(archive)

$(obj)/raced/tests/unit/%_test: $(obj)/raced/tests/unit/%_test.o $(obj)/libtested.a \
		$(addprefix $(obj)/raced/,$(sim-objs))
	$(call link,-fsanitize=thread -lm)

# Only the folders that the threads of --jobs run through are instrumented.
raced-objs = $(sim-objs) $(filter user/base/% user/offline/% user/profile/% user/trace/%,$(user-objs))

$(obj)/raced/misscurve: $(obj)/user/main.o $(obj)/libprogram.a $(addprefix $(obj)/raced/,$(raced-objs))
	$(call link,-fsanitize=thread $(misscurve-userldlibs))

$(obj)/tests/unit/corpus_test: $(addprefix $(obj)/,$(fuzz-objs))
$(obj)/sanitized/tests/unit/corpus_test: $(addprefix $(obj)/sanitized/,$(fuzz-objs))

$(obj)/tests/%_test: $(obj)/tests/%_test.o $(obj)/libtested.a
	$(call link,$(as-needed) $(misscurve-userldlibs))

$(obj)/sanitized/%_test: $(obj)/sanitized/%_test.o $(obj)/sanitized/libtested.a
	$(call link,$(SANITIZE) $(as-needed) $(misscurve-userldlibs))

$(plain-workloads): %: %.o
	$(call link,-lm)

$(obj)/tests/workloads/workload-static: $(obj)/tests/workloads/workload.o
	$(call link,-static -s)

$(obj)/tests/workloads/hazards: $(addprefix $(obj)/,$(hazard-objs))
	$(call link)

define build-with
	@echo '  LD      $@'
	$(Q)mkdir -p $(@D)
	$(Q)$(1) $<
endef

$(obj)/tests/workloads/spin32: tests/workloads/spin32.c
	$(call build-with,$(CC) -m32 -O2 -nostdlib -static -e spin -o $@)

$(obj)/tests/workloads/sorter: tests/workloads/sorter.c
	$(call build-with,$(CC) -O2 -fno-stack-protector -nostdlib -static -e begin -o $@)

$(obj)/tests/workloads/plugin%.so: tests/workloads/plugin.c
	$(call build-with,$(CC) -O2 -shared -fPIC -DANSWER=$* -o $@)

$(obj)/tests/workloads/exceptions: tests/workloads/soak/exceptions.cpp
	$(call build-with,$(CXX) -O2 -Wall -Wextra -pthread -o $@)

$(obj)/tests/workloads/%: tests/workloads/*/%.go
	$(call build-with,$(GO) build -o $@)

$(obj)/tests/workloads/%.class: tests/workloads/*/%.java
	$(call build-with,javac -d $(@D))

# The two slowest steps come first, so that the rest is compiled meanwhile.
test-programs: $(KSELFTEST_DIR)/kselftest_harness.h $(obj)/bpf/sampler.skel.h $(obj)/misscurve \
	$(addprefix $(obj)/,$(quick-tests)) $(c-workloads)

system-programs: $(addprefix $(obj)/,misscurve misscurve-mpi raced/misscurve $(system-tests)) \
	$(c-workloads) $(other-workloads) probe-variants

test:
	$(call prepare,build test,test-programs)
	$(Q)$(call run-tests,$(quick-tests))

system-jobs := build test system languages mpi deb bundle

test-system:
	$(call prepare,$(system-jobs),kernels system-programs)
	$(Q)$(call run-tests,$(system-tests))

# CI's steps run side by side, and apt does not.
ci-packages:
	$(Q)tools/packages.sh install $(system-jobs) lint $(kbuild-job)

soak:
	$(call prepare,build test languages soak,all $(obj)/tests/system/soak_test $(c-workloads) \
		$(other-workloads))
	$(Q)SOAK=1 $(obj)/tests/system/soak_test

.PHONY: ci-packages kernels soak system-programs test test-programs test-system
