package nudge

import "golang.org/x/sys/unix"

const countUnread = unix.TIOCINQ
