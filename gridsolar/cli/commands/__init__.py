"""The commands, by subject. To add one, write a function under `@app.command` in a module that is imported here.

Its docstring is its help text, and `sort_key` its place in `gridsolar --help`. It does its work inside
`jobs.running`, which prints its summary. It is then also a job that a study file can hold.
"""

from gridsolar.cli.commands import analysis, climate, completion, inputs, maps, planning, run, serve, site, summaries

__all__ = ["analysis", "climate", "completion", "inputs", "maps", "planning", "run", "serve", "site", "summaries"]
