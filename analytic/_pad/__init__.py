"""The harmonics of an electroadhesive pad."""
