"""NOAA's SOLRAD network, whose files are laid out like SURFRAD's but have fewer instruments.

Source: README_SOLRAD.txt, in the archive at gml.noaa.gov/aftp/data/radiation/solrad.
"""

from dataclasses import replace

from gridsolar.readers.agencies.networks import surfrad

DAY = replace(
    surfrad.DAY,
    agency="SOLRAD",
    # Five readings with flags, or eight at Madison, are followed by standard deviations with none.
    signature=surfrad.START + r"(?: +\S+ +\d){5,8}(?: +-?\d+\.\d+){0,7} *$",
    column_names=f"{surfrad.TIME_COLUMNS} {surfrad.with_flags('dw_psp direct diffuse uvb uvb_temp')}",
    columns={"dwpsp": "ghi:W/m2"},
)

FORMATS = (DAY,)
