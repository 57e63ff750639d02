# Compiles the P4 programs. Only someone who changes them, or who has a Tofino, needs this.
#
#   make bmv2                  renews the committed files in bmv2/
#   make example               the same for the example, in example/bmv2/
#   make tofino  (or tofino2)  compiles and assembles into build/tofino, for `deploy --tofino`
#   make tofino PROGRAM=example/tna.p4 BUILD=build/example

P4C ?= p4c
P4C_GEN_CONF ?= p4c-gen-conf
P4C_BMV2 ?= p4c-bm2-ss
PYTHON ?= python3
BMV2_OUT ?= bmv2
EXAMPLE_OUT ?= example/bmv2
BUILD ?= build
SIZES ?= tna
PROGRAM ?= tna/topo2p4.p4

ARCH_tofino = tna
ARCH_tofino2 = t2na
NAME = $(basename $(notdir $(PROGRAM)))
ROUTING = $(sort $(filter-out v1model/topo2p4.p4,$(wildcard shared/*.p4 shared/*/*.p4 v1model/*.p4)))
p4info = --p4runtime-files $(1).p4info.bin,$(1).p4info.txtpb

# Compiles $(1) into the folder $(2) under the name $(3), and notes the hashes of the sources $(4).
# p4c warns about the default action that it gives to each selector table itself.
define for_bmv2
	mkdir -p $(2)
	$(P4C_BMV2) --std p4-16 -o $(2)/$(3).json $(call p4info,$(2)/$(3)) $(1)
	$(PYTHON) strip_sources.py $(2)/$(3).json
	sha256sum $(1) $(4) $(ROUTING) > $(2)/sources.sha256
endef

.PHONY: bmv2 example tofino tofino2

bmv2:
	$(call for_bmv2,v1model/topo2p4.p4,$(BMV2_OUT),topo2p4,$(sort $(wildcard stock/*.p4)))

example:
	$(call for_bmv2,example/v1model.p4,$(EXAMPLE_OUT),site,example/site.p4)

# Without standard externs the P4Info would describe selectors and counters in Tofino's own terms.
# The open p4c ships the tool that writes the .conf file, but does not run it.
tofino tofino2:
	mkdir -p $(BUILD)/$@
	$(P4C) --target $@ --arch $(ARCH_$@) -g -I $(SIZES) -I tna --p4runtime-force-std-externs \
	    $(call p4info,$(BUILD)/$@/$(NAME)) -o $(BUILD)/$@ $(PROGRAM)
	@grep -qE 'match: . (half|byte)' $(BUILD)/$@/pipe/$(NAME).bfa || { rm -f $(BUILD)/$@/pipe/*.bin; \
	    echo 'this p4c left the parser without its matches: see docs/tofino.md' >&2; exit 1; }
	$(P4C_GEN_CONF) --conf-type BF-RT --device $@ --name $(NAME) --p4-version p4-16 --pipe pipe \
	    --bfrt-name $(BUILD)/$@/bfrt.json --outputdir $(BUILD)/$@
