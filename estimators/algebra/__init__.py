"""Compiled linear algebra for matrices so small that BLAS and LAPACK would spend their time on overhead."""
