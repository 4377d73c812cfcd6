# SPDX-License-Identifier: GPL-2.0
#
#   make              build build/misscurve
#   make demo         show the live curve of a bundled workload
#   make test         run the unit, command-line and live tests
#   make test-system  run the tests that need QEMU, a browser and other large packages
#   make soak         attach to programs in six languages 1,200 times
#   make lint         run the formatter's check, the linters and both compilers
#   make bench        measure speed, overhead and memory
#   make accuracy     compare sampled mode with exact mode on real programs
#   make install      install under PREFIX and DESTDIR; make uninstall undoes it
#   make library      build the library alone; make install-library installs it
#   make deb          build a Debian package
#   make bundle       build an archive that runs on a server with nothing installed
#   make mpi          build build/misscurve-mpi
#   make fuzz         fuzz each parser
#   make kbuild       build ./misscurve with the kernel's build system
#
# As root, all but the first install the packages that they lack. V=1 shows the commands.

src := .
obj := build
Q := $(if $(V),,@)
MAKEFLAGS += --no-print-directory
MPICC ?= mpicc
as-needed := -Wl,--as-needed
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

all: $(obj)/misscurve

include Kbuild

cflags = $(userccflags) $(CFLAGS) $(EXTRA_CFLAGS)

define compile
	@echo '  CC      $@'
	$(Q)mkdir -p $(@D)
	$(Q)$(CC) $(cflags) $(1) -MMD -MP -c $< -o $@
endef

define link
	@echo '  LD      $@'
	$(Q)$(CC) $(CFLAGS) $(EXTRA_CFLAGS) $(LDFLAGS) $(filter %.o,$^) $(filter %.a,$^) $(1) -o $@
endef

# All objects depend on this file, so another compiler or other flags build them again.
settings := $(strip $(CC) $(CPPFLAGS) $(CFLAGS) $(EXTRA_CFLAGS) $(LDFLAGS))
ifneq ($(settings),$(shell cat $(obj)/settings 2>/dev/null))
.PHONY: $(obj)/settings
endif

$(obj)/settings:
	$(Q)mkdir -p $(@D)
	$(Q)printf '%s\n' '$(subst ','\'',$(settings))' >$@

object-inputs := Kbuild $(obj)/settings

$(obj)/%.o: %.c $(object-inputs) | build-packages
	$(call compile)

# The library's objects need only a C compiler, which may be for another architecture.
$(addprefix $(obj)/,$(sim-objs)): $(obj)/%.o: %.c $(object-inputs) | library-packages
	$(call compile)

$(obj)/bpf/sampler.skel.h: | build-packages

$(obj)/misscurve: $(addprefix $(obj)/,$(misscurve-objs))
	$(call link,$(misscurve-userldlibs))

program-objs := $(user-objs) $(sim-objs) $(x86-objs)

define archive
	@echo '  AR      $@'
	$(Q)rm -f $@ && $(AR) qcsT $@ $^
endef

# From this archive, the linker takes only what a benchmark or misscurve-mpi needs.
$(obj)/libprogram.a: $(addprefix $(obj)/,$(program-objs))
	$(archive)

mpi-flags = $(addprefix -isystem ,$(shell $(MPICC) --showme:incdirs))

$(obj)/user/mpi/main.o: private userccflags += $(mpi-flags)

$(obj)/misscurve-mpi: $(obj)/user/mpi/main.o $(obj)/libprogram.a
	$(call link,$(as-needed) $(misscurve-userldlibs) $(shell $(MPICC) --showme:link))

mpi:
	$(call prepare,build mpi,$(obj)/misscurve-mpi)

build-packages library-packages: %-packages:
	$(Q)tools/packages.sh check $*

# Installs the packages for the jobs $(1), then makes $(2). Under sudo, build/ stays the user's.
define prepare
	$(Q)tools/packages.sh install $(1)
	+$(Q)$(MAKE) $(JOBS) $(2); status=$$?; \
		[ -z "$$SUDO_UID" ] || chown -R --reference=. $(obj); exit $$status
endef

include tests/Makefile.inc tests/fuzz/Makefile.inc tools/Makefile.inc tools/package/Makefile.inc

KDIR ?= $(lastword $(sort $(wildcard /usr/src/linux-headers-*-amd64)))
kbuild-job = $(if $(KDIR),,kbuild)

kbuild:
	$(Q)tools/packages.sh install build $(kbuild-job)
	$(Q)$(MAKE) kbuild-only

# A Kbuild file that names no program builds nothing and succeeds, so the program is tried.
kbuild-only:
	$(Q)rm -f misscurve
	$(Q)$(MAKE) -C $(KDIR) M=$(CURDIR)
	$(Q)./misscurve --version

clean:
	$(Q)rm -rf $(obj) misscurve Module.symvers modules.order .*.cmd
	$(Q)find bpf sim user \( -name '*.o' -o -name '.*.cmd' -o -name '*.skel.h' \) -delete

-include $(shell find $(obj) -name '*.d' 2>/dev/null)

.PHONY: all build-packages library-packages kbuild kbuild-only mpi clean
.DELETE_ON_ERROR:
.SECONDARY:
