# Compiles the P4 programs. Only someone who changes them, or who has a Tofino, needs this.
#
#   make bmv2                  renews the committed files in bmv2/
#   make tofino  (or tofino2)  compiles and assembles into build/tofino, for `deploy --tofino`

P4C ?= p4c
P4C_GEN_CONF ?= p4c-gen-conf
P4C_BMV2 ?= p4c-bm2-ss
PYTHON ?= python3
BMV2_OUT ?= bmv2
BUILD ?= build
SIZES ?= tna

ARCH_tofino = tna
ARCH_tofino2 = t2na
p4info = --p4runtime-files $(1)/topo2p4.p4info.bin,$(1)/topo2p4.p4info.txtpb

.PHONY: bmv2 tofino tofino2

# p4c warns about the default action that it gives to each selector table itself.
bmv2:
	mkdir -p $(BMV2_OUT)
	$(P4C_BMV2) --std p4-16 -o $(BMV2_OUT)/topo2p4.json \
	    $(call p4info,$(BMV2_OUT)) v1model/topo2p4.p4
	$(PYTHON) strip_sources.py $(BMV2_OUT)/topo2p4.json

# Without standard externs the P4Info would describe selectors and counters in Tofino's own terms.
# The open p4c ships the tool that writes the .conf file, but does not run it.
tofino tofino2:
	mkdir -p $(BUILD)/$@
	$(P4C) --target $@ --arch $(ARCH_$@) -g -I $(SIZES) \
	    --p4runtime-force-std-externs $(call p4info,$(BUILD)/$@) -o $(BUILD)/$@ tna/topo2p4.p4
	@grep -qE 'match: . (half|byte)' $(BUILD)/$@/pipe/topo2p4.bfa || { rm -f $(BUILD)/$@/pipe/*.bin; \
	    echo 'this p4c left the parser without its matches: see docs/tofino.md' >&2; exit 1; }
	$(P4C_GEN_CONF) --conf-type BF-RT --device $@ --name topo2p4 --p4-version p4-16 --pipe pipe \
	    --bfrt-name $(BUILD)/$@/bfrt.json --outputdir $(BUILD)/$@
