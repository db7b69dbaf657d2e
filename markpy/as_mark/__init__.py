"""A fit's numbers as MARK's output files hold them. `markpy.output.mark_files` lays them out."""
