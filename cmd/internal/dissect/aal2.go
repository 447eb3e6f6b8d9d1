package dissect

import "github.com/atmstack/atmstack/capture"

func isAAL2(f *capture.Frame) bool {
	return f.AAL2 != nil || f.Protocol == capture.AAL2 && f.Err != nil && f.OAM == nil
}

func appendAAL2(b []byte, f *capture.Frame) []byte {
	if f.Damaged() {
		return words(b, "ERROR: ", f.Err.Error())
	}
	if b = append(b, "AAL2"...); f.AAL2 != nil {
		if b = number(b, " CID=", f.AAL2.CID); !f.AAL2.NoUUI {
			b = number(b, " UUI=", f.AAL2.UUI)
		}
	}
	if len(f.Data) > 0 {
		b = appendPreview(b, f.Data)
	}
	if f.Err != nil {
		b = append(words(b, "  (part of a packet: ", f.Err.Error()), ')')
	}
	return b
}

func appendAAL2JSON(b []byte, h *capture.AAL2Packet) []byte {
	if b = number(b, `,"aal2":{"cid":`, h.CID); !h.NoUUI {
		b = number(b, `,"uui":`, h.UUI)
	}
	return append(b, '}')
}
