/** What is compared, a boot for each subject. steps.sh has the shell functions and variables. */

import { DDP_FILE, firmwareFiles, samples } from "./firmware.ts";

const stepsOf = (text) => text.split("\n").map((line) => line.trim()).filter(Boolean);
const each = (values, steps) => values.map(steps).join("\n");
const INFO = "devlink dev info $D";
const ACTIVATE = "devlink dev reload $D action fw_activate";
const LAYERS = "$D name tx_scheduling_layers";
const LINK_FILES = "(cd /sys/class/net/ens1f0; grep . carrier operstate speed duplex)";

const READING = `
  devlink dev
  devlink -jp dev show; devlink -s dev show
  devlink dev info; devlink -jp dev info $D1
  devlink dev info pci/0000:18:00.7
  devlink port show; devlink -j port show $D/0; devlink port show ens1f1
  devlink port show $D/1
  devlink port split $D/0 count 3; devlink port split $D/0 count 16; devlink port split $D1/0 count 2
  ethtool -i ens1f0; ethtool -P ens1f1
  ethtool -i nothing0
  ethtool ens1f0
  (cd /sys/class/net/ens1f0; grep . address mtu type flags dev_port phys_port_name); ${LINK_FILES}
  sim link down
  ethtool ens1f0; ${LINK_FILES}
  sim link up
  ethtool -e ens1f0 offset 0 length 64; ethtool -e ens1f0 offset 4090 length 12
  ethtool -e ens1f0 offset 10485750 length 64
  ethtool -e ens1f0 offset 10485760 length 1
  ethtool -e ens1f0 raw on length 1000000 | sha256sum
  ethtool -E ens1f0 magic 0x15928086 offset 0 value 1
  (cd /sys/bus/pci/devices/0000:18:00.0; grep . {,subsystem_}{vendor,device} class revision uevent modalias {current,max}_link_{speed,width})
  lspci -nn -d 8086::0200; readlink /sys/bus/pci/devices/0000:18:00.0/driver | grep -o "bus/.*"
  (cd $FWLOG; stat -c '%n %A %s' . * modules/*)
  ls /sys/class/devlink`;

const REGIONS = `
  devlink region show; devlink -j region show $D/nvm-flash
  devlink region new $D/shadow-ram
  devlink region new $D/shadow-ram snapshot 7
  devlink region new $D/nvm-flash snapshot 5
  devlink region new $D/device-caps snapshot 5
  devlink region new $D/device-caps snapshot 6
  devlink region new $D/device-caps snapshot 6
  devlink region new $D/device-caps; devlink region show
  devlink region dump $D/shadow-ram snapshot 0 | sha256sum
  devlink region dump $D/device-caps snapshot 6
  ${
  each(
    ["0x20000 length 48", "10485750 length 48", "10485770 length 48", "0 length 0"],
    (range) => `devlink region read $D/nvm-flash snapshot 5 address ${range}`,
  )
}
  devlink -j region read $D/nvm-flash snapshot 5 address 3 length 5
  devlink region read $D/nvm-flash snapshot 9 address 0 length 16
  devlink region read $D/nvm-flash address 0x20000 length 32
  devlink region read $D/shadow-ram address 0xfff0 length 32
  devlink region read $D/shadow-ram address 0x100 length 600
  devlink region read $D/device-caps address 0 length 32
  devlink region dump $D/nothing snapshot 0; devlink region new $D/nothing
  devlink region del $D/nvm-flash snapshot 5; devlink region del $D/nvm-flash snapshot 5
  for _ in {1..9}; do devlink region new $D/device-caps; done
  devlink dev reload $D action driver_reinit; devlink region show
  fail nvm_read; devlink region new $D1/shadow-ram; devlink region new $D/nvm-flash
  fail nvm_read; devlink region read $D/nvm-flash address 0 length 16
  fail 'req_res EIO'; devlink region new $D/nvm-flash
  fail 'req_res EIO'; devlink region read $D/nvm-flash address 0 length 16
  fail list_dev_caps; devlink region del $D/device-caps snapshot 6; devlink region new $D/device-caps`;

const FLASHING = `
  ${ACTIVATE}
  flash new.bin
  devlink dev info
  flash new.bin $D overwrite settings
  flash new.bin $D1 overwrite identifiers
  flash new.bin $D overwrite settings overwrite identifiers
  flash new.bin $D component fw.mgmt
  flash nothing.bin
  flash ../new.bin
  ${INFO}
  ${ACTIVATE}
  devlink dev info; ethtool -i ens1f0; devlink -s dev show
  flash old.bin; ${INFO}
  flash pcie.bin
  ${ACTIVATE}
  devlink dev reload $D1 action fw_activate
  flash power.bin; ${ACTIVATE}
  reset power
  ${INFO}
  ${ACTIVATE} limit no_reset; devlink dev reload $D limit no_reset
  devlink dev reload $D
  devlink -j dev reload $D1 action driver_reinit
  devlink -s dev show
  ethtool -f ens1f0 new.bin; ${INFO}
  ethtool -f ens1f0 nothing.bin`;

const PLDM_SAMPLES = samples("pldm", ".bin");
const BAD_PACKAGES = each(
  ["other", "empty", "cut20", "cut100", "cut5000", "crc"].map((name) => `${name}.bin`)
    .concat(DDP_FILE, Object.keys(PLDM_SAMPLES)),
  (name) => `flash ${name}`,
) + `\n${INFO}`;

const FAULTS = `
  ${
  each(
    ["req_res EPERM", "nvm_pkg_data", "nvm_pass_component_tbl EINVAL", "list_dev_caps"],
    (rule) => `fail '${rule}'; flash new.bin`,
  )
}
  fail 'req_res EBUSY'; flash new.bin
  fail release_res; flash new.bin
  ${
  each(
    [
      ...["nvm_erase", "nvm_write ESVN", "nvm_write after 100", "nvm_write_activate EPERM"],
      ...["nvm_erase timeout", "nvm_write timeout after 3", "nvm_write_activate timeout"],
    ],
    (rule) => `fail '${rule} in-event'; flash new.bin; ${INFO}`,
  )
}
  fail 'req_res EPERM always'; flash new.bin
  ${INFO}; ethtool -e ens1f0 length 16
  devlink dev param show ${LAYERS}
  fail clear; fail nvm_read; ethtool -e ens1f0 length 16
  fail list_dev_caps; ${INFO}
  flash old.bin; fail 'nvm_update_empr EPERM'; ${ACTIVATE}
  fail 'nvm_read always'; ${INFO}; fail clear
  fail 'nvm_read after 15'; ${INFO}
  fail 'nvm_read timeout'; ethtool -e ens1f0 length 16
  ethtool -e ens1f0 length 16`;

const LOGS = "sim link down; settle; sim link up; settle; cat $FWLOG/enable; wc -c <$FWLOG/data";
const RESETS = `
  echo verbose >$FWLOG/modules/link; echo 1 >$FWLOG/nr_messages; echo 1 >$FWLOG/enable; ${LOGS}
  ${
  each(["pfr", "corer", "globr", "empr"], (kind) => `
    reset ${kind}
    cat $FWLOG/data >/dev/null; ${LOGS}; cat $FWLOG/modules/link
    echo 1 >$FWLOG/enable; ${LOGS}`)
}
  devlink dev reload $D
  cat $FWLOG/{enable,modules/link,nr_messages}; ${LINK_FILES}
  unbind 0
  devlink dev; ls /sys/class/net $DRIVER; ls -d /sys/kernel/debug/ice/*/fwlog
  unbind 0; ethtool -i ens1f0; ${INFO}
  bind 0
  bind 0; cat $FWLOG/{enable,modules/link,nr_messages}; ${LINK_FILES}
  unbind 0; unbind 1; bind 1
  bind 0; devlink dev
  echo 0000:99:00.0 >$DRIVER/bind`;

const LINK_AFTER_RESETS = each(["pfr", "corer", "empr", "power"], (kind) => `
  sim link down
  reset ${kind}
  ${LINK_FILES}; sim link up
  ${LINK_FILES}`);

const probeFaults = (rules) =>
  "unbind 1\n" + each(rules, (rule) => `
    fail clear; unbind 0
    fail '${rule}'; bind 0
    ${INFO} && ls $FWLOG`);

const PARAMETERS = `
  devlink dev param show; devlink -j dev param show $D name enable_roce
  devlink dev param show $D name nothing
  devlink dev param set ${LAYERS} value 7 cmode permanent
  devlink dev param set ${LAYERS} value 5 cmode runtime
  devlink dev param set ${LAYERS} value 5 cmode permanent; devlink dev param show ${LAYERS}
  reset power
  devlink dev param show ${LAYERS}
  fail nvm_read; devlink dev param show ${LAYERS}
  devlink dev param set ${LAYERS} value 9 cmode permanent
  reset power
  ${
  each([
    "enable_iwarp value true cmode runtime",
    "enable_roce value false cmode permanent",
    "enable_roce value false cmode runtime",
    "enable_iwarp value true cmode runtime",
    "enable_roce value true cmode runtime",
    "local_forwarding value sideways cmode runtime",
    "local_forwarding value enabled cmode runtime",
    // Linux may rebuild only at its service timer's next tick, and `dev info` waits for that.
    "local_forwarding value prioritized cmode runtime && devlink dev info $D >/dev/null",
  ], (change) => `devlink dev param set $D name ${change}`)
}
  devlink dev param show
  devlink dev reload $D
  devlink dev param show`;

const MODULES = each(["copper", "unsupported", "optical"], (kind) => `
  sim module ${kind}
  ethtool ens1f0; ethtool -m ens1f0 hex on length 128
  reset pfr`) + `
  sim module none; ethtool ens1f0; ethtool -m ens1f0 hex on length 128`;

const WITH_A_PACKAGE = `
  devlink dev info; ethtool -i ens1f0; ls $FWLOG
  devlink dev param show; devlink region show; devlink port show
  devlink dev param set $D name enable_roce value false cmode runtime
  ethtool ens1f0; sim link down
  sim link up
  flash new.bin
  reset corer
  ${ACTIVATE}
  ${INFO}
  devlink dev reload $D`;

/** The kernel comes through these, but through no further flash or unbind. */
const refusedWrite = (rule) => `fail '${rule}'; flash new.bin`;

const FAILED_REBUILDS = `
  unbind 1
  fail clear_pf_cfg; reset pfr
  ethtool -i ens1f0; ${INFO}
  devlink dev reload $D
  ethtool -i ens1f0; ${INFO}; cat /sys/class/net/ens1f0/operstate
  unbind 0
  bind 0
  fail 'get_ver always'; devlink dev reload $D
  fail clear; devlink dev show; devlink port; ls /sys/class/net`;

const SAFE_MODE_AFTER_A_RESET = `
  unbind 1
  fail download_pkg; reset corer
  ${INFO}; ethtool -i ens1f0`;

/** An erase that never ends holds the flash for as long as a step needs, however slow the machine. */
const STUCK = "fail 'nvm_erase timeout in-event'; timeout 280 devlink dev flash $D file new.bin " +
  ">/dev/null & first=$!; await 0 nvm_erase;";
const END_IT = "kill $first; wait $first; wait $!";
/** An unbind reads parameters for whoever listens, so there ethtool flashes: devlink may be gone or not. */
const OVERLAPS = `
  ${STUCK} devlink dev info $D1 & await 1 EBUSY; ${END_IT}
  ${STUCK} ethtool -e ens1f1 length 4 & await 1 EBUSY; ${END_IT}
  ${STUCK} flash old.bin $D1 & await 1 EBUSY; ${END_IT}
  ${INFO}
  fail 'nvm_erase timeout in-event'; ethtool -f ens1f0 new.bin & await 0 nvm_erase; unbind 0; wait $!
  bind 0; ${INFO}
  flash new.bin; ${ACTIVATE}; devlink dev info $D1
  devlink region new $D/nvm-flash`;

const AGAIN = `unbind 0; bind 0; ${INFO} | grep fw.app; rm -f $DDP/*`;
const OWN_FILE = "$DDP/ice-021ce0ffff000000.pkg";
const DDP_FILES = `
  mv $DDP/ice.pkg good; unbind 1
  poke() { cp good $DDP/ice.pkg; printf "$2" | dd of=$DDP/ice.pkg bs=1 seek=$1 conv=notrunc status=none; }
  version=$(($(grep -obUaP '\\x01\\x03.\\x00ICE OS Default' good | tail -1 | cut -d: -f1)))
  segment=$(($(grep -obUa 'ICE Configuration Data' good | head -1 | cut -d: -f1) - 12))
  ${
  each([
    "xz -C crc32 <good >$DDP/ice.pkg.xz",
    "xz -C crc64 <good >$DDP/ice.pkg.xz",
    "zstd <good >$DDP/ice.pkg.zst",
    `cp good ${OWN_FILE}; echo junk >$DDP/ice.pkg`,
    `echo junk >${OWN_FILE}; cp good $DDP/ice.pkg`,
    ": >$DDP/ice.pkg",
    "echo junk >$DDP/ice.pkg.xz",
    "head -c 10000 good >$DDP/ice.pkg",
    "poke 0 '\\2'",
    "poke 4 '\\0'",
    "poke $((version + 1)) '\\4'",
    "poke $((version + 1)) '\\2'",
    "poke $((segment + 5)) '\\1'",
    "poke $segment '\\21'",
  ], (change) => `${change}; ${AGAIN}`)
}
  cp good $DDP/ice.pkg; unbind 0; bind 0
  poke $((version + 2)) '\\77'; bind 1; devlink dev info | grep fw.app`;

const FIRMWARE_LOG = `
  echo verbose >$FWLOG/modules/link; echo 1 >$FWLOG/nr_messages; echo 1 >$FWLOG/enable
  sim link down; settle; sim link up; settle; grep -aoE 'port 0: [a-z ]{7}' $FWLOG/data
  echo 2M >$FWLOG/log_size
  fail fw_logs_register; echo 0 >$FWLOG/enable; cat $FWLOG/enable
  fail fw_logs_config; echo 1 >$FWLOG/enable; cat $FWLOG/enable
  fail 'fw_logs_register timeout'; echo 1 >$FWLOG/enable; cat $FWLOG/enable
  echo 1 >$FWLOG/enable; fail fw_logs_config; fail fw_logs_register; unbind 0
  bind 0; cat $FWLOG/{modules/link,nr_messages}`;

function subject(name, script, { cards = "", more, ...firmware } = {}) {
  return {
    name,
    // The first step does nothing, and so shows the boot.
    steps: [":", ...stepsOf(script)],
    cards: cards.split(" ").filter(Boolean),
    get files() {
      return { ...firmwareFiles(firmware), ...more };
    },
  };
}

const OLD_CARD =
  "--ports 8 --no-fwlog --set fw.mgmt.api=1.2.0 --set fw.mgmt.srev=9 --set fw.mgmt.minsrev=9";
const INTEL = samples("ddp", ".pkg");

export const SUBJECTS = [
  subject("reading", READING),
  subject("regions", REGIONS),
  subject("flashing", FLASHING),
  subject("bad packages", BAD_PACKAGES, { more: PLDM_SAMPLES }),
  subject("faults", FAULTS),
  subject("resets", RESETS),
  subject("the link after resets", LINK_AFTER_RESETS),
  subject(
    "faults that a probe survives",
    probeFaults([
      ...["", " EBADSIG always", " ESVN", " EBADBUF"].map((rest) => `download_pkg${rest}`),
      ..."get_pkg_info_list get_tx_topo fw_logs_query set_event_mask get_ver clear_pxe_mode"
        .split(" "),
    ]),
  ),
  subject(
    "faults that end a probe",
    probeFaults([
      "get_ver always",
      "driver_ver",
      "nvm_read always",
      "req_res EPERM",
      ..."clear_pf_cfg list_dev_caps list_func_caps query_sched_res get_link_status manage_mac_read"
        .split(" "),
    ]),
  ),
  subject("parameters", PARAMETERS),
  subject("modules", MODULES, { cards: "--ports 1" }),
  subject("safe mode", WITH_A_PACKAGE, { ddp: null }),
  ...Object.entries(INTEL).map(([name, ddp]) => subject(name, WITH_A_PACKAGE, { ddp })),
  ...["nvm_erase EIO", "nvm_write ESVN", "nvm_write_activate EPERM"].map((rule) =>
    subject(`a refused ${rule}`, refusedWrite(rule))
  ),
  subject("failed rebuilds", FAILED_REBUILDS),
  subject("safe mode after a reset", SAFE_MODE_AFTER_A_RESET),
  ...["e822", "e825c", "e830"].map((model) =>
    subject(model, WITH_A_PACKAGE, { model, cards: `--model ${model}` })
  ),
  subject("an old card of 8 ports", WITH_A_PACKAGE, { cards: OLD_CARD }),
  subject("overlaps", OVERLAPS, { cards: "--timing real" }),
  subject("DDP files", DDP_FILES, { ddp: INTEL["ice-1.3.30.0.pkg"] }),
  subject("the firmware log", FIRMWARE_LOG),
];
