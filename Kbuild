# SPDX-License-Identifier: GPL-2.0
# The one list of sources. The Makefile includes it, and so does the kernel's build system.

version := 0.1.0

sim-objs := \
	$(addprefix sim/, all_assoc.o bands.o blame.o cache.o depths.o direct.o ledger.o levels.o \
		line_map.o lru.o lru_stack.o offset_maps.o parcel.o piece.o plan.o random.o \
		reducer.o returns.o seam.o seam_stacks.o set_stacks.o shortcut.o sieve.o \
		simulator.o stream.o study.o susesim.o tally.o top_down.o top_down_vector.o \
		windows.o working_set.o) \
	$(addprefix sim/coherence/, bus.o coherent_filter.o contention.o crew.o logical_process.o \
		multiprocessor.o one_pass.o private_cache.o protocol.o sharing.o time_warp.o)

x86-objs := $(addprefix bpf/x86/, opcodes.o rules_float.o rules_integer.o rules_opaque.o \
	rules_vector.o)

user-objs := \
	$(addprefix user/base/, message.o sysfile.o text.o units.o) \
	$(addprefix user/collect/, child.o clock_event.o host.o machine.o maps.o pacer.o \
		process.o sampler.o) \
	$(addprefix user/commands/, attach.o cache_options.o cause_options.o command_line.o \
		convert.o daemon.o diff.o doctor.o live_options.o monitor_options.o \
		option_values.o output_options.o report.o result_options.o run.o signals.o sim.o \
		simulation.o source_options.o start.o study_options.o top.o watch.o) \
	$(addprefix user/daemon/, board.o monitor.o selector.o sheet.o store.o watched.o \
		window.o) \
	$(addprefix user/exact/, area.o bursts.o calls.o events.o inject.o leftovers.o loop.o \
		regions.o remote.o rseq.o seccomp.o sender.o space.o thread.o tracer.o tracing.o \
		vetting.o) \
	$(addprefix user/exact/code/, accesses.o block.o code_cache.o emitter.o insn.o logging.o \
		recipe.o runtime.o) \
	$(addprefix user/page/, assets.o) \
	$(addprefix user/profile/, attribution.o cache_list.o coherent.o curve.o design.o \
		phases.o pieces.o profile.o profile_opts.o profiler.o replay.o snapshot.o \
		subjects.o turns.o unseen.o weights.o) \
	$(addprefix user/report/, canvas.o coherence_table.o csv.o json.o plot.o report.o \
		site_table.o table.o text.o) \
	$(addprefix user/results/, cachegrind.o comparison.o comparison_text.o history.o html.o \
		json_reader.o pprof.o saved.o svg.o) \
	$(addprefix user/server/, metrics.o routes.o server.o) \
	$(addprefix user/symbols/, atlas.o elf_names.o helper.o namer.o perf_map.o range_map.o \
		symbolizer.o target_file.o) \
	$(addprefix user/top/, feed.o screen.o) \
	$(addprefix user/trace/, codec.o cores.o detect.o input.o lines.o live_recording.o \
		player.o reader.o recorder.o source.o writer.o) \
	$(addprefix user/trace/formats/, binary.o columns.o courses.o csv_rows.o din.o \
		drmemtrace.o ids.o lackey.o perf.o pinatrace.o scan.o)

userprogs-always-y := misscurve
misscurve-objs := user/main.o $(user-objs) $(sim-objs) $(x86-objs)
misscurve-userldlibs := -lbpf -lelf -ldw -liberty -ljansson -larchive -lzstd -lZydis \
	-lmicrohttpd -lsqlite3 -lcurl -lncursesw -lm
CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js
userccflags := -std=gnu11 -O2 -g -mpopcnt -Wall -Wextra -D_GNU_SOURCE -DVERSION='"$(version)"' \
	-iquote $(src) -isystem $(obj)/bpf \
	-DPAGE_DIR='"$(src)/user/page"' -DCHART_JS='"$(CHART_JS)"'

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

$(obj)/user/collect/sampler.o: $(obj)/bpf/sampler.skel.h

$(obj)/user/page/assets.o: $(wildcard $(addprefix $(src)/user/page/*.,css html js) $(CHART_JS))

clean-files := bpf/*.skel.h
