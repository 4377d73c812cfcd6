# SPDX-License-Identifier: GPL-2.0
# The library, the manual page, make install, the Debian package and the bundle.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system

# The compiler knows its own binutils, also when it is a cross-compiler.
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)
ifeq ($(origin AR),default)
AR = $(shell $(CC) -print-prog-name=ar)
endif

public-header-dir := sim/include/misscurve
public-headers := $(patsubst $(public-header-dir)/%,%,$(wildcard $(public-header-dir)/*.h \
	$(public-header-dir)/*/*.h))

# The archive holds one object, in which only the functions that the installed headers name are
# global. So the library's private names cannot clash with those of a program that links it.
$(obj)/libmisscurve.a: $(addprefix $(obj)/,$(sim-objs))
	@echo '  AR      $@'
	$(Q)$(CC) -r -nostdlib $^ -o $(obj)/misscurve.o
	$(Q)grep -ohP '\w+(?=\()' $(addprefix $(public-header-dir)/,$(public-headers)) >$@.symbols
	$(Q)$(OBJCOPY) --keep-global-symbols=$@.symbols $(obj)/misscurve.o
	$(Q)rm -f $@ && $(AR) qcsD $@ $(obj)/misscurve.o

$(obj)/misscurve.1: $(obj)/misscurve tools/package/manual.sh
	@echo '  MAN     $@'
	$(Q)tools/package/manual.sh $< >$@

library-files := $(obj)/libmisscurve.a
program-files := $(obj)/misscurve $(obj)/misscurve.1

# These two run $(1) for each file that is installed, with its mode, its source and its place.
define for-each-of-library
	$(call $(1),644,$(obj)/libmisscurve.a,$(LIBDIR)/libmisscurve.a)
	$(call $(1),644,sim/include/misscurve.h,$(INCLUDEDIR)/misscurve.h)
	$(foreach file,$(public-headers),\
		$(call $(1),644,$(public-header-dir)/$(file),$(INCLUDEDIR)/misscurve/$(file)))
	$(call $(1),644,tools/package/misscurve.pc.in,$(LIBDIR)/pkgconfig/misscurve.pc)
endef

define for-each-of-program
	$(call $(1),755,$(obj)/misscurve,$(BINDIR)/misscurve)
	$(call $(1),644,$(obj)/misscurve.1,$(DATADIR)/man/man1/misscurve.1)
	$(call $(1),644,tools/package/completion.bash,$(DATADIR)/bash-completion/completions/misscurve)
	$(call $(1),644,tools/deploy/misscurve.service,$(UNITDIR)/misscurve.service)
	$(foreach file,README.md CONTRIBUTING.md LICENSE $(wildcard docs/* tools/deploy/*.yml),\
		$(call $(1),644,$(file),$(DATADIR)/doc/misscurve/$(file)))
endef

define put
	$(Q)install -D -m $(1) $(2) '$(DESTDIR)$(3)'

endef

define take-away
	$(Q)rm -f '$(DESTDIR)$(3)'

endef

library:
	$(call prepare,library,$(library-files))

install-library: library
	@echo '  INSTALL $(DESTDIR)$(LIBDIR)'
	$(call for-each-of-library,put)
	$(Q)sed -i 's|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|; s|@VERSION@|$(version)|' \
		'$(DESTDIR)$(LIBDIR)/pkgconfig/misscurve.pc'

install:
	$(call prepare,build,$(program-files) $(library-files))
	$(Q)$(MAKE) install-library
	@echo '  INSTALL $(DESTDIR)$(PREFIX)'
	$(call for-each-of-program,put)
	$(if $(wildcard $(obj)/misscurve-mpi),$(call put,755,$(obj)/misscurve-mpi,$(BINDIR)/misscurve-mpi))

uninstall:
	$(call for-each-of-library,take-away)
	$(call for-each-of-program,take-away)
	$(Q)rm -f '$(DESTDIR)$(BINDIR)/misscurve-mpi'
	$(Q)for dir in '$(DESTDIR)$(INCLUDEDIR)/misscurve' '$(DESTDIR)$(DATADIR)/doc/misscurve'; do \
		[ ! -d "$$dir" ] || find "$$dir" -type d -empty -delete; \
	done

deb:
	$(call prepare,build deb,$(program-files) $(library-files))
	@echo '  DEB     $(obj)/misscurve_$(version)_amd64.deb'
	$(Q)tools/package/deb.sh $(version) $(obj)/misscurve_$(version)_amd64.deb

bundle-name := misscurve-$(version)-x86_64

$(obj)/bundle/launcher: $(obj)/tools/package/bundle_launcher.o
	$(Q)mkdir -p $(@D)
	$(call link,-static-pie)

$(obj)/bundle/program: $(addprefix $(obj)/,$(misscurve-objs) tools/package/bundle_data.o)
	$(Q)mkdir -p $(@D)
	$(call link,$(misscurve-userldlibs))

$(obj)/$(bundle-name).tar.gz: $(addprefix $(obj)/,bundle/launcher bundle/program misscurve.1) \
		tools/package/bundle.sh FORCE
	@echo '  BUNDLE  $@'
	$(Q)tools/package/bundle.sh $@ $(wordlist 1,3,$^)

bundle:
	$(call prepare,build bundle,$(obj)/$(bundle-name).tar.gz)

.PHONY: bundle deb install install-library library uninstall FORCE
