"""The HTTP API and the map viewer.

A request passes `access`, reaches a route in `stores` or `runs`, and reads a store through `live`. This file imports
nothing, so that the command line can use `events` without the service's extra being installed.
"""
