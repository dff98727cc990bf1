"""The parts of a UVFITS file, as AIPS Memo 117 defines them."""
