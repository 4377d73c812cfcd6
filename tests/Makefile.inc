# SPDX-License-Identifier: GPL-2.0
# Unit tests run twice, the second time under ASan and UBSan, and what has threads also runs under
# TSan. Live tests drive build/misscurve.

KSELFTEST_DIR ?= $(obj)/kselftest
KERNELS := $(obj)/kernels/6.1 $(obj)/kernels/6.12
GO := GOCACHE=$(abspath $(obj))/go-cache go
# The reports need only line numbers, and the rest of -g is slow to make.
SANITIZE := -g1 -fsanitize=address,undefined -fno-sanitize-recover=all

unit-tests := $(basename $(wildcard tests/unit/*_test.c))
live-tests := $(basename $(wildcard $(patsubst %,tests/%/*_test.c,cli live system)))
support-objs := $(patsubst %.c,%.o,$(wildcard tests/support/*.c))
fuzz-objs := $(addprefix tests/fuzz/,files.o words.o x86.o)
tested-objs := $(support-objs) $(user-objs) $(sim-objs) $(x86-objs)
# These need only one CPU and no quiet, so they run side by side, the longest first.
hardy-tests := $(patsubst %,tests/%_test,system/kernels cli/limits system/lockstep cli/published \
	cli/sim live/single_insn) \
	$(addprefix sanitized/,$(unit-tests)) $(unit-tests) raced/tests/unit/coherence_test
other-tests := $(filter-out $(hardy-tests),$(live-tests))
test-programs := $(addprefix $(obj)/,$(other-tests) $(hardy-tests))
plain-workloads := $(addprefix $(obj)/,$(filter-out %/plugin %/sorter %/spin32, \
	$(basename $(wildcard tests/workloads/*.c))))
workloads := $(plain-workloads) $(addprefix $(obj)/tests/workloads/,workload-static spin32 hazards \
	plugin0.so plugin1.so sorter exceptions goroutines Nulls.class)
hazard-objs := $(patsubst %.c,%.o,$(wildcard tests/workloads/hazard/*.c))

# The harness leaves parameters unused, and tables in tests leave trailing fields out.
test-flags := -isystem $(KSELFTEST_DIR) -Wno-unused-parameter -Wno-missing-field-initializers

$(obj)/tests/%.o $(obj)/sanitized/tests/%.o $(obj)/raced/tests/%.o: private userccflags += $(test-flags)

$(addsuffix .o,$(test-programs)) $(addprefix $(obj)/,$(support-objs)) \
$(addprefix $(obj)/sanitized/,$(support-objs)): | $(KSELFTEST_DIR)/kselftest_harness.h

$(obj)/kselftest/kselftest_harness.h:
	@echo '  FETCH   $@'
	$(Q)tools/fetch.sh harness $(@D)

$(obj)/kernels/%:
	@echo '  FETCH   $@'
	$(Q)tools/fetch.sh kernel $* $@

$(obj)/sanitized/%.o: %.c Kbuild
	$(call compile,$(SANITIZE))

$(obj)/sanitized/user/live/sampler.o: $(obj)/bpf/sampler.skel.h

$(obj)/raced/%.o: %.c Kbuild
	$(call compile,-g1 -fsanitize=thread)

$(obj)/raced/tests/unit/coherence_test: $(addprefix $(obj)/raced/,tests/unit/coherence_test.o \
		$(filter sim/coherence/% %/thread_pool.o,$(sim-objs))) \
		$(addprefix $(obj)/,tests/support/plain_bus.o tests/support/traces.o libprogram.a)
	$(call link,$(obj)/libprogram.a -fsanitize=thread -lm)

# Only the files that the threads of --jobs run through are instrumented.
$(obj)/raced/misscurve: $(obj)/user/main.o $(addprefix $(obj)/,$(x86-objs) libprogram.a) \
		$(addprefix $(obj)/raced/,$(filter user/base/% user/offline/% user/profile/% \
		user/trace/%,$(user-objs)) \
		$(sim-objs))
	$(call link,$(obj)/libprogram.a -fsanitize=thread $(misscurve-userldlibs))

$(obj)/tests/unit/corpus_test: $(addprefix $(obj)/,$(fuzz-objs))
$(obj)/sanitized/tests/unit/corpus_test: $(addprefix $(obj)/sanitized/,$(fuzz-objs))

$(obj)/tests/%_test: $(obj)/tests/%_test.o $(addprefix $(obj)/,$(tested-objs))
	$(call link,$(misscurve-userldlibs))

$(obj)/sanitized/%_test: $(obj)/sanitized/%_test.o $(addprefix $(obj)/sanitized/,$(tested-objs))
	$(call link,$(misscurve-userldlibs) $(SANITIZE))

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

test-programs: $(KERNELS) $(addprefix $(obj)/,misscurve misscurve-mpi raced/misscurve) \
	$(test-programs) $(workloads)

test:
	$(call prepare,build test,test-programs)
	$(Q)tests/run.sh $(addprefix $(obj)/,$(other-tests)) -- $(addprefix $(obj)/,$(hardy-tests))

soak:
	$(call prepare,build test,test-programs)
	$(Q)SOAK=1 $(obj)/tests/system/soak_test

.PHONY: soak test test-programs
