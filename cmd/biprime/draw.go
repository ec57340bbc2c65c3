package main

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/committee"
)

const safeBeaconBytes = 16

type drawFlags struct {
	file   *fileFlags
	beacon string
	seats  int
	json   bool
}

func drawCommand() *cobra.Command {
	var f drawFlags
	cmd := &cobra.Command{
		Use:   "draw POOL --name NAME --beacon HEX --seats N",
		Short: "Write a ceremony file for a committee drawn by stake",
		Long: `Draw seats by stake from the validators in POOL, and print their ceremony file,
with the odds on standard error. The same inputs always give the same file.
POOL is CSV with the column id, and perhaps stake, name and addresses, or '-'.

Fix the pool, the name and every setting before the beacon is known: trying
names picks the committee. Every fresh draw is another try for the cheaters.`,
		Example: "  biprime draw validators.csv --name epoch-7 --beacon 9f86d081... --seats 40 > ceremony.toml",
		Args:    oneFile("the pool"),
		RunE:    f.run,
	}
	f.file = addFileFlags(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.beacon, "beacon", "", "a public random value that nobody could foresee, in `hex`")
	flags.IntVar(&f.seats, "seats", 0, "number of seats, 2 to 256; a validator drawn twice is one party")
	flags.BoolVar(&f.json, "json", false, "print the seats, the odds and the file as one JSON object")
	// Set for join, these two would leave 'draw > ceremony.toml' without the file.
	ownVariable(cmd, "json")
	ownVariable(cmd, "out")
	return cmd
}

func (f *drawFlags) run(cmd *cobra.Command, args []string) error {
	plan, beacon, err := f.read(cmd)
	if err != nil {
		return settingError(cmd, err)
	}
	data, err := readInput(cmd, args[0], committee.MaxFileSize)
	if err != nil {
		return err
	}
	pool, err := committee.ParsePool(data)
	if err != nil {
		return inputError(args[0], err)
	}
	drawn, err := plan.Draw(pool, beacon)
	if errors.Is(err, committee.ErrUnfit) {
		return fmt.Errorf("%w; fix other settings, then wait for a new beacon", err)
	} else if err != nil {
		return err
	}
	report, err := newDrawReport(plan, pool, beacon, drawn)
	if err != nil {
		return err
	}
	f.file.warn(cmd)
	if f.file.classic() {
		tell(cmd, "warn", "these odds do not hold for classic: one seat may be enough to make it unsafe")
	}
	if len(beacon) < safeBeaconBytes {
		tell(cmd, "warn", "a beacon of under %d bytes may be foreseen; use it for tests only", safeBeaconBytes)
	}
	if !f.json || f.file.out != "" {
		if err := f.file.write(cmd, []byte(report.File)); err != nil {
			return err
		}
	}
	if f.json {
		return printJSON(cmd.OutOrStdout(), report)
	}
	report.tell(cmd)
	return nil
}

func (f *drawFlags) read(cmd *cobra.Command) (plan committee.Plan, beacon []byte, err error) {
	if plan.Settings, err = f.file.ceremony(); err != nil {
		return plan, nil, err
	}
	plan.Seats = f.seats
	digits := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(f.beacon)), "0x")
	switch beacon, err = hex.DecodeString(digits); {
	case digits == "":
		return plan, nil, errors.New("--beacon is required")
	case err != nil:
		return plan, nil, fmt.Errorf("--beacon takes an even number of hexadecimal digits, not %.80q", f.beacon)
	case !cmd.Flags().Changed("seats"):
		return plan, nil, errors.New("--seats is required")
	}
	return plan, beacon, plan.Validate()
}
