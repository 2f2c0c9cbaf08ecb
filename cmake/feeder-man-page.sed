# Makes a man page of a Python program's --help. The caller fills in its name and summary.
s/\\/\\e/g
s/-/\\-/g
s/^/\\\&/
1i .TH PROGRAM_NAME 1 "" Otolith "User Commands"\n.SH NAME\nPROGRAM_NAME \\- PROGRAM_SUMMARY\n.SH DESCRIPTION\n.nf
$a .fi\n.SH SEE ALSO\n.BR otolith (1)
