# SPDX-License-Identifier: GPL-2.0
# The library, the manual page, and installing.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system

public-headers := cache.h duty.h parcel.h ref.h sampling.h simd.h simulator.h study.h tally.h \
	coherence/multiprocessor.h coherence/protocol.h coherence/warp_stats.h

# One object, in which only what the headers declare is global.
$(obj)/libmisscurve.a: $(addprefix $(obj)/,$(sim-objs))
	@echo '  AR      $@'
	$(Q)$(LD) -r $^ -o $(obj)/misscurve.o
	$(Q)cd sim/include/misscurve && \
		grep -oh '[a-z_0-9]*(' $(public-headers) | tr -d '(' >$(abspath $@).symbols
	$(Q)objcopy --keep-global-symbols=$@.symbols $(obj)/misscurve.o
	$(Q)rm -f $@ && $(AR) qcsD $@ $(obj)/misscurve.o

$(obj)/misscurve.1: $(obj)/misscurve tools/package/manual.sh
	@echo '  MAN     $@'
	$(Q)tools/package/manual.sh $< >$@

installables := $(addprefix $(obj)/,misscurve libmisscurve.a misscurve.1)

# Runs $(1) for each file, with its mode, its source and its place.
define for-each-installed
	$(call $(1),755,$(obj)/misscurve,$(BINDIR)/misscurve)
	$(call $(1),644,$(obj)/misscurve.1,$(DATADIR)/man/man1/misscurve.1)
	$(call $(1),644,tools/package/completion.bash,$(DATADIR)/bash-completion/completions/misscurve)
	$(call $(1),644,tools/deploy/misscurve.service,$(UNITDIR)/misscurve.service)
	$(call $(1),644,$(obj)/libmisscurve.a,$(LIBDIR)/libmisscurve.a)
	$(call $(1),644,sim/include/misscurve.h,$(INCLUDEDIR)/misscurve.h)
	$(foreach file,$(public-headers),\
		$(call $(1),644,sim/include/misscurve/$(file),$(INCLUDEDIR)/misscurve/$(file)))
	$(foreach file,README.md $(wildcard docs/* tools/deploy/*.yml),\
		$(call $(1),644,$(file),$(DATADIR)/doc/misscurve/$(file)))
endef

define put
	$(Q)install -D -m $(1) $(2) '$(DESTDIR)$(3)'

endef

define take-away
	$(Q)rm -f '$(DESTDIR)$(3)'

endef

install:
	$(call prepare,build,$(installables))
	@echo '  INSTALL $(DESTDIR)$(PREFIX)'
	$(call for-each-installed,put)
	$(if $(wildcard $(obj)/misscurve-mpi),$(call put,755,$(obj)/misscurve-mpi,$(BINDIR)/misscurve-mpi))
	$(Q)sed -e 's|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|; s|@VERSION@|$(version)|' \
		tools/package/misscurve.pc.in | \
		install -D -m 644 /dev/stdin '$(DESTDIR)$(LIBDIR)/pkgconfig/misscurve.pc'

uninstall:
	$(call for-each-installed,take-away)
	$(Q)rm -f '$(DESTDIR)$(BINDIR)/misscurve-mpi' '$(DESTDIR)$(LIBDIR)/pkgconfig/misscurve.pc'
	$(Q)for dir in '$(DESTDIR)$(INCLUDEDIR)/misscurve' '$(DESTDIR)$(DATADIR)/doc/misscurve'; do \
		[ ! -d "$$dir" ] || find "$$dir" -type d -empty -delete; \
	done

deb:
	$(call prepare,build deb,$(installables))
	@echo '  DEB     $(obj)/misscurve_$(version)_amd64.deb'
	$(Q)tools/package/deb.sh $(version) $(obj)/misscurve_$(version)_amd64.deb

.PHONY: deb install uninstall
