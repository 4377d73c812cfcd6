# SPDX-License-Identifier: GPL-2.0
#
#   make          build build/misscurve
#   make demo     show the live curve of a bundled workload
#   make test     run the tests
#   make soak     attach to programs in six languages 1,200 times
#   make lint     run the formatter's check, the linters and both compilers
#   make bench    measure overhead and memory
#   make install  install under PREFIX and DESTDIR; make uninstall undoes it
#   make deb      build a Debian package
#   make mpi      build build/misscurve-mpi
#   make fuzz     fuzz each parser
#   make kbuild   build ./misscurve with the kernel's build system
#
# As root, all but the first install the packages that they lack. V=1 shows the commands.

src := .
obj := build
Q := $(if $(V),,@)
MAKEFLAGS += --no-print-directory
MPICC ?= mpicc
as-needed := -Wl,--as-needed
JOBS := $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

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
	$(Q)$(CC) $(LDFLAGS) $(EXTRA_CFLAGS) $(filter %.o,$^) $(1) -o $@
endef

$(obj)/%.o: %.c Kbuild | build-packages
	$(call compile)

$(obj)/bpf/sampler.skel.h: | build-packages

$(obj)/misscurve: $(addprefix $(obj)/,$(misscurve-objs))
	$(call link,$(misscurve-userldlibs))

# From an archive, the linker takes only what sim needs.
$(obj)/libprogram.a: $(addprefix $(obj)/,$(user-objs) $(sim-objs))
	@echo '  AR      $@'
	$(Q)rm -f $@ && $(AR) qcs $@ $^

mpi-flags = $(addprefix -isystem ,$(shell $(MPICC) --showme:incdirs))

$(obj)/user/mpi/main.o: private userccflags += $(mpi-flags)

$(obj)/misscurve-mpi: $(obj)/user/mpi/main.o $(obj)/libprogram.a
	$(call link,$(obj)/libprogram.a $(as-needed) $(misscurve-userldlibs) \
		$(shell $(MPICC) --showme:link))

mpi:
	$(call prepare,build mpi,$(obj)/misscurve-mpi)

build-packages:
	$(Q)CC='$(CC)' CLANG='$(CLANG)' BPFTOOL='$(BPFTOOL)' CHART_JS='$(CHART_JS)' \
		tools/packages.sh check build

# Installs the packages for the jobs $(1), then makes $(2). Under sudo, build/ stays the user's.
define prepare
	$(Q)tools/packages.sh install $(1)
	+$(Q)$(MAKE) $(JOBS) $(2); status=$$?; \
		[ -z "$$SUDO_UID" ] || chown -R --reference=. $(obj); exit $$status
endef

include tests/Makefile.inc tests/fuzz/Makefile.inc tools/Makefile.inc tools/package/Makefile.inc

KDIR ?= $(lastword $(sort $(wildcard /usr/src/linux-headers-*-amd64)))

kbuild:
	$(Q)tools/packages.sh install build $(if $(KDIR),,kbuild)
	$(Q)$(MAKE) kbuild-only

kbuild-only:
	$(Q)$(MAKE) -C $(KDIR) M=$(CURDIR)

clean:
	$(Q)rm -rf $(obj) misscurve Module.symvers modules.order .*.cmd
	$(Q)find bpf sim user \( -name '*.o' -o -name '.*.cmd' -o -name '*.skel.h' \) -delete

-include $(shell find $(obj) -name '*.d' 2>/dev/null)

.PHONY: all build-packages kbuild kbuild-only mpi clean
.DELETE_ON_ERROR:
.SECONDARY:
