package fusefs

import (
	"errors"
	"syscall"

	"hpsimfs/cardio"
)

// errTooBig is inside the error for a write past the end of a file.
var errTooBig = errors.New("the write is too long")

var errnos = map[cardio.Reason]syscall.Errno{
	cardio.BadRequest:  syscall.EINVAL,
	cardio.NotFound:    syscall.ENOENT,
	cardio.NotAllowed:  syscall.EPERM,
	cardio.PINRequired: syscall.EACCES,
	cardio.WrongSecret: syscall.EACCES,
	cardio.LastTry:     syscall.EACCES,
	cardio.Blocked:     syscall.EACCES,
	cardio.Deactivated: syscall.EACCES,
	cardio.MACFailure:  syscall.EKEYREJECTED,
	cardio.Interrupted: syscall.EINTR,
	cardio.NoCard:      syscall.ENOMEDIUM,
	cardio.CardReset:   syscall.ENOMEDIUM,
}

func errnoOf(err error) syscall.Errno {
	errno, known := errnos[cardio.ReasonOf(err)]
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errTooBig):
		return syscall.EFBIG
	case errors.Is(err, errReplaced):
		return syscall.ESTALE // the kernel looks the name up again
	case known:
		return errno
	default:
		return syscall.EIO
	}
}

// refuse returns the errno of an error, and leaves its text in last_error, since an errno says so little.
func (s *Server) refuse(err error) syscall.Errno {
	errno := errnoOf(err)
	switch errno {
	case 0, syscall.ENOENT, syscall.ESTALE, syscall.EINTR: // normal events, which would only hide the last real error
	default:
		s.session.Report(err)
	}
	return errno
}
