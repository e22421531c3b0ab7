"""A user's names in a netlist: they label things, and are never read as syntax."""

import re
import unicodedata

from ....errors import InputError

# The reserved words of Verilog-AMS, and the names that its disciplines.vams declares.
_VERILOG_A = """
    above abs absdelay absdelta abstol access acos acosh ac_stim aliasparam always analog analysis and asin asinh
    assert assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez ceil cell cmos config
    connect connectmodule connectrules continuous cos cosh cross ddt ddt_nature ddx deassign default defparam design
    disable discipline discrete domain driver_update edge else end endcase endconfig endconnectrules enddiscipline
    endfunction endgenerate endmodule endnature endparamset endprimitive endspecify endtable endtask event exclude exp
    final_step flicker_noise floor flow for force forever fork from function generate genvar ground highz0 highz1 hypot
    idt idtmod idt_nature if ifnone incdir include inf initial initial_step inout input instance integer join
    laplace_nd laplace_np laplace_zd laplace_zp large last_crossing liblist library limexp ln localparam log
    macromodule max medium merged min module nand nature negedge net_resolution nmos noise_table noise_table_log nor
    noshowcancelled not notif0 notif1 or output parameter paramset pmos posedge potential pow primitive pull0 pull1
    pulldown pullup pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg release repeat resolveto rnmos rpmos
    rtran rtranif0 rtranif1 scalared showcancelled signed sin sinh slew small specify specparam split sqrt string
    strong0 strong1 supply0 supply1 table tan tanh task time timer tran tranif0 tranif1 transition tri tri0 tri1 triand
    trior trireg units unsigned use uwire vectored wait wand weak0 weak1 while white_noise wire wor wreal xnor xor
    zi_nd zi_np zi_zd zi_zp
    logic ddiscrete electrical voltage current magnetic thermal kinematic kinematic_v rotational rotational_omega
    charge flux magneto_motive_force temperature power position velocity acceleration impulse angle angular_velocity
    angular_acceleration angular_force v i q phi mmf temp pwr pos vel acc imp f theta omega alpha tau
"""
_RESERVED = {"spice": "gnd params temper", "verilog-a": _VERILOG_A, "python": ""}

# A user's text is cut to these lengths, which keeps the lines of a netlist short.
_LONGEST_IN_PIN = 24
_LONGEST_IN_COMMENT = 80


def check_name(name: str, format: str) -> None:
    """Refuse a name that a subcircuit or a module of the given format cannot have."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise InputError(
            f"{name!r} cannot name an exported model. "
            'Use a letter and then at most 63 letters, digits and "_", as in "resonator_1".'
        )
    if name.lower() in _RESERVED[format].split():
        raise InputError(f'"{name}" is a reserved word in {format}. Choose another name, such as "{name}_1".')


def pin_identifier(prefix: str, name: str) -> str:
    """Return an identifier made of a name's letters and digits, such as t1_beam.

    The prefix keeps it apart from other pins and from reserved words.
    """
    shortened = _unaccented(name).lower()[:_LONGEST_IN_PIN]
    words = re.findall(r"[a-z0-9]+", shortened)
    return "_".join([prefix, *words])


def comment(text: object) -> str:
    """Return the text as one short line, with "?" for each character that a format might act on inside a comment."""
    shortened = _unaccented(str(text))[:_LONGEST_IN_COMMENT]
    return re.sub(r"[^A-Za-z0-9 _.,:/()+-]", "?", shortened)


def _unaccented(text: str) -> str:
    """Return the text with its letters stripped of their accents."""
    decomposed = unicodedata.normalize("NFKD", text)
    return "".join(character for character in decomposed if not unicodedata.combining(character))
