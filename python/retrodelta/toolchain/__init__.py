"""Assemblers and other toolchains: a source or a build in; a program, its symbols and its line map out."""
