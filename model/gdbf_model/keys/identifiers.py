"""Which names Verilog and SystemVerilog accept for a module."""

import re

MAX_NAME_LENGTH = 64

# IEEE 1800-2017 annex B, which includes every keyword of Verilog-2005, and the three words that
# Icarus reserves by default: bool, wone and wreal.
_KEYWORDS = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit bool break buf bufif0 bufif1 byte case casex casez cell chandle checker
class clocking cmos config const constraint context continue cover covergroup coverpoint cross
deassign default defparam design disable dist do edge else end endcase endchecker endclass
endclocking endconfig endfunction endgenerate endgroup endinterface endmodule endpackage
endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event eventually
expect export extends extern final first_match for force foreach forever fork forkjoin function
generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies
import incdir include initial inout input inside instance int integer interconnect interface
intersect join join_any join_none large let liblist library local localparam logic longint
macromodule matches medium modport module nand negedge nettype new nexttime nmos nor
noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive
priority program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect
pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg reject_on
release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime
s_until s_until_with scalared sequence shortint shortreal showcancelled signed small soft solve
specify specparam static string strong strong0 strong1 struct super supply0 supply1 sync_accept_on
sync_reject_on table tagged task this throughout time timeprecision timeunit tran tranif0 tranif1
tri tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until until_with
untyped use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard
wire with within wone wor wreal xnor xor
"""

_PORTS_OF_KEYS = {
    "id_bits": r"[sm]_axis_tid",
    "syndrome_input": r"s_axis_syndrome_t(data|valid|ready|last)",
}
"""The ports that each key adds. Verilator refuses a top module that has the name of its port."""


def key_of_port(name: str) -> str | None:
    """Return the key that gives a core a port of this name, if there is one."""
    for key, ports in _PORTS_OF_KEYS.items():
        if re.fullmatch(ports, name):
            return key
    return None


def name_problem(name: str) -> str | None:
    """Return why `name` can name no core's module, whatever its keys, or else None."""
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        return "is no Verilog identifier: use letters, digits and _, and no digit first"
    if name in _KEYWORDS.split():
        return "is a Verilog or SystemVerilog keyword"
    if re.fullmatch(r"clk|rst|[sm]_axis_t(data|valid|ready|last|user)", name):
        return "is the name of one of the core's ports"
    if name == "TOP":
        return "is reserved by Verilator"
    if len(name) > MAX_NAME_LENGTH:
        return f"is longer than {MAX_NAME_LENGTH} characters"
    return None


def name_from(stem: str) -> str:
    """Make a module name from a file's or a preset's name."""
    words = re.findall(r"[A-Za-z0-9]+", stem)
    return "_".join(["gdbf", *words])[:MAX_NAME_LENGTH]
