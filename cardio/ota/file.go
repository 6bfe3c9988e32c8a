package ota

import (
	"bytes"
	"errors"
	"fmt"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// maxBinarySize is the most bytes that the offset of READ BINARY and UPDATE BINARY can address (TS 102 221 11.1.3.2).
const maxBinarySize = 1 << 15

// remoteFile is a file on a card. Each script selects it anew, since a script starts with no file selected.
type remoteFile struct {
	send exchange
	path codec.Path
	fcp  apdu.FCP
	// selectStatus is the answer to SELECT. A file may be usable though it is deactivated (TS 102 221 11.1.14).
	selectStatus apdu.SW
}

// selection returns the commands that select a file, and an ADF first if the file is in one.
// The script's target decides which ADF that is: a script may not select by AID (TS 102 226 7.1).
func selection(path codec.Path, returned byte) []apdu.Command {
	le := 0
	if returned == apdu.ReturnFCP {
		le = apdu.MaxLe
	}
	if path.Root() == codec.MF {
		return []apdu.Command{apdu.New(apdu.Select, apdu.SelectFromMF, returned, path.FromMF(), le)}
	}
	adf := apdu.CurrentADF.Bytes()
	return []apdu.Command{
		apdu.New(apdu.Select, apdu.SelectByFID, returned, adf, le),
		apdu.New(apdu.Select, apdu.SelectFromDF, returned, bytes.TrimPrefix(path.FromMF(), adf), le),
	}
}

// open reads a file's FCP.
func (c remoteCard) open(path codec.Path) (remoteFile, error) {
	f := remoteFile{send: c.fileManager(path.Root()), path: path}
	responses, err := f.send.runAll(selection(path, apdu.ReturnFCP)...)
	if err != nil {
		return f, err
	}
	if path.Root() != codec.MF {
		if err := checkADF(responses[0].Data, path.AID()); err != nil {
			return f, targetError{err, path.Root()}
		}
	}
	last := responses[len(responses)-1]
	f.selectStatus = last.SW
	f.fcp, err = apdu.ParseFCP(last.Data)
	return f, err
}

// checkADF keeps a wrong target, or a card that ignores targets, from changing the file of another application.
func checkADF(template, wanted []byte) error {
	fcp, err := apdu.ParseFCP(template)
	if err != nil {
		return err
	}
	if !codec.IsAID(fcp.AID) {
		return errors.New("the card does not say in which application it ran the script")
	}
	agrees := bytes.HasPrefix(fcp.AID, wanted) || bytes.HasPrefix(wanted, fcp.AID)
	if !agrees {
		return fmt.Errorf("the card ran the script in %s", codec.DirectoryName(fcp.AID))
	}
	return nil
}

// run selects the file and sends commands. If the card refuses them for a deactivated or
// terminated file, the error is SELECT's warning, which says more than the refusal does.
func (f remoteFile) run(commands ...apdu.Command) ([]byte, error) {
	data, err := f.send.runForData(append(selection(f.path, apdu.ReturnNothing), commands...)...)
	_, refused := errors.AsType[apdu.SW](err)
	outOfUse := f.selectStatus == apdu.FileDeactivated || f.selectStatus == apdu.FileTerminated
	if refused && outOfUse {
		return nil, f.selectStatus
	}
	return data, err
}

// read returns all of a record or, for record 0, of a transparent file.
func (f remoteFile) read(record int) ([]byte, error) {
	var content []byte
	var err error
	if record > 0 {
		content, err = f.run(apdu.ReadRecordAt(record, apdu.MaxLe))
	} else {
		content, err = f.readBinary()
	}
	if err != nil {
		return nil, err
	}
	if len(content) != f.fcp.ContentSize() {
		return nil, fmt.Errorf("the card gave %d bytes of %d", len(content), f.fcp.ContentSize())
	}
	return content, nil
}

// readBinary asks for all that is left (TS 102 226 7.1), and asks again if a card gives less.
func (f remoteFile) readBinary() ([]byte, error) {
	if f.fcp.Size > maxBinarySize {
		return nil, fmt.Errorf("the file has %d bytes, and a script reaches %d", f.fcp.Size, maxBinarySize)
	}
	var content []byte
	for len(content) < f.fcp.Size {
		data, err := f.run(apdu.ReadBinaryAt(len(content), apdu.MaxLe))
		if err != nil {
			return nil, err
		}
		if len(data) == 0 {
			break
		}
		content = append(content, data...)
	}
	return content, nil
}

func (f remoteFile) write(record int, content []byte) error {
	_, err := f.run(apdu.Updates(record, 0, content)...)
	if errors.Is(err, apdu.WrongStructure) && f.fcp.Structure == apdu.Cyclic {
		return fmt.Errorf("the file is cyclic, so a record cannot be replaced: %w", err) // TS 102 221 11.1.6.1
	}
	return err
}

// readBinary returns the content of a transparent file.
func (c remoteCard) readBinary(path codec.Path) ([]byte, error) {
	f, err := c.open(path)
	if err != nil {
		return nil, err
	}
	return f.read(0)
}

func (c remoteCard) readRecords(path codec.Path) ([][]byte, error) {
	f, err := c.open(path)
	if err != nil {
		return nil, err
	}
	records := make([][]byte, f.fcp.Records)
	for i := range records {
		records[i], err = f.read(i + 1)
		if err != nil {
			return nil, err
		}
	}
	return records, nil
}
