"""The readers that guess at source text and at loose tables. A newcomer can skip this folder.

A format with a definition, such as an alist or MatrixMarket, has its reader in the folder above.
Here the matrix is somewhere in a program, a spreadsheet or a printout, and must be found first.

- `brackets`, `literals` and `source` find the tables in MATLAB, Python, C and JSON text.
- `expressions`, `statements` and `changes` follow what that text goes on to do to a table.
- `sections`, `fields` and `headers` find tables in plain text, with what stands around them.
- `variables` and `number_lists` put together what belongs together, such as a table and its Z.
- `labels`, `masks` and `layouts` decide what a table stands for.
- `entry_lists` and `index_lists` read the tables of indices, whose headers vary by program.

A guess that could be wrong is added to `Reading.assumed`, and so becomes a warning.
"""
