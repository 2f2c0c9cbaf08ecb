# Makes a man page of what `otolith-bag --help` prints.
s/\\/\\e/g
s/-/\\-/g
s/^/\\\&/
1i .TH otolith-bag 1 "" Otolith "User Commands"\n.SH NAME\notolith-bag \\- feeds a bag or a video to Otolith\n.SH DESCRIPTION\n.nf
$a .fi\n.SH SEE ALSO\n.BR otolith (1)
