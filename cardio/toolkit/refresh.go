package toolkit

import (
	"context"

	"hpsimfs/codec/cat"
)

// noResponse is the result of a command that reset the card, and so gets no TERMINAL RESPONSE.
const noResponse cat.Result = 0xFFFF

// refresh is REFRESH (6.4.7). Without an AID, it is for the application in use.
func (s *session) refresh(ctx context.Context, c cat.Command) cat.Response {
	mode := c.Qualifier
	if mode > cat.RefreshSessionReset {
		return result(cat.BeyondTerminal)
	}
	aid := c.Objects.AID()
	if len(aid) == 0 || s.card.Uses(aid) {
		return s.refreshInUse(ctx, mode)
	}
	reset := mode == cat.RefreshAppReset || mode == cat.RefreshSessionReset
	active, err := s.card.RefreshOther(aid, reset)
	switch {
	case err != nil:
		s.logFailure(ctx, err)
		return result(cat.Unable)
	case !active:
		return result(cat.NotActive)
	case mode == cat.RefreshUICCReset:
		return s.refreshInUse(ctx, mode)
	default:
		return result(cat.Done)
	}
}

func (s *session) refreshInUse(ctx context.Context, mode byte) cat.Response {
	var err error
	switch mode {
	case cat.RefreshUICCReset:
		s.logFailure(ctx, s.card.ResetCard())
		return result(noResponse)
	case cat.RefreshAppReset:
		err = s.card.ResetApplication()
	case cat.RefreshSessionReset:
		err = s.card.ResetSession()
	default:
		err = s.card.Refresh(mode != cat.RefreshFiles)
	}
	if err != nil {
		s.logFailure(ctx, err)
		return result(cat.Unable)
	}
	return result(cat.Done)
}
