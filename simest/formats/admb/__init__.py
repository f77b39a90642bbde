"""What SS3 and iSCAM share as programs of AD Model Builder: files of bare numbers, and the .par file."""
