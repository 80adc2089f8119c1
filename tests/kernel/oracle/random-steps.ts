/** Seeded sequences of steps, which keep off the paths on which Linux 6.12 panics. */

import { seededRandom } from "../../../src/base/random.ts";

const FAMILIES = ["e810", "e810", "e822", "e825c", "e830"];
const PACKAGES = ["new", "new", "old", "pcie", "power", "other", "cut5000", "crc", "nothing"];
const REGIONS = ["shadow-ram", "device-caps"];
const STATUSES = ["EIO", "EPERM", "EINVAL", "ENOSYS", "timeout"];

/** Each gives one step or more. `pf` is the function that they are about. */
function actions(pf, { pick, below }) {
  const device = `pci/0000:18:00.${pf}`;
  const port = `ens1f${pf}`;
  const flash = () => `flash ${pick(PACKAGES)}.bin ${device}`;
  const info = `devlink dev info ${device}`;
  const activate = `devlink dev reload ${device} action fw_activate`;
  const eeprom = () => `ethtool -e ${port} offset ${below(0x30000)} length ${1 + below(64)}`;
  const enable = () => `echo ${below(2)} >$FWLOG/enable; cat $FWLOG/enable`;
  const parameter = (name, values, mode) =>
    `devlink dev param set ${device} name ${name} value ${pick(values)} cmode ${mode}`;
  const failing = (rule, step) => [`fail '${rule}' ${pf}; ${step}`, `fail clear ${pf}`];
  const refusal = (...opcodes) => `${pick(opcodes)} ${pick(STATUSES)}`;
  const rebind = [`unbind ${pf}`, `bind ${pf}`];
  return [
    () => info,
    () => `devlink -s dev show; devlink port show; ethtool -i ${port}`,
    () => `ethtool ${port}`,
    eeprom,
    flash,
    () => [`flash new.bin ${device} overwrite settings`, activate],
    () => `ethtool -f ${port} ${pick(PACKAGES)}.bin`,
    () => activate,
    () => `devlink dev reload ${device}`,
    () => `devlink region new ${device}/${pick(REGIONS)}; devlink region show`,
    () => `devlink region del ${device}/${pick(REGIONS)} snapshot ${below(2)}`,
    () => `devlink region read ${device}/nvm-flash address ${below(0x30000)} length ${below(40)}`,
    () => parameter("tx_scheduling_layers", [5, 9, 7], "permanent"),
    () => parameter(pick(["enable_roce", "enable_iwarp"]), [true, false], "runtime"),
    () => `devlink dev param show ${device}`,
    () =>
      `echo ${pick(["none", "error", "verbose", "loud"])} >$FWLOG/modules/${pick(["link", "all"])}`,
    () =>
      `echo ${below(140)} >$FWLOG/nr_messages; echo ${pick(["128K", "2M", "3M"])} >$FWLOG/log_size`,
    enable,
    () => "cat $FWLOG/{enable,nr_messages,log_size,modules/link}",
    () => `sim link ${pick(["up", "down"])} ${pf}`,
    () => `reset ${pick(["pfr", "corer", "globr", "empr", "power"])} ${pf}`,
    () => rebind,
    () => [`unbind ${pf}`, pick([info, flash(), "reset corer", "reset pfr"]), `bind ${pf}`],
    () => failing(`${refusal("nvm_read", "req_res", "release_res")} after ${below(18)}`, info),
    () => failing(refusal("nvm_read", "req_res", "release_res"), eeprom()),
    () =>
      failing(
        refusal("list_dev_caps", "req_res", "nvm_pkg_data", "nvm_pass_component_tbl"),
        flash(),
      ),
    () => failing(`${pick(["nvm_erase", "nvm_write"])} after ${below(3)} in-event`, flash()),
    () => failing(refusal("list_dev_caps", "nvm_update_empr"), activate),
    () => failing(refusal("fw_logs_config", "fw_logs_register"), enable()),
    () => [
      ...failing(
        refusal("get_ver", "clear_pf_cfg", "clear_pxe_mode", "list_func_caps", "get_link_status"),
        `reset pfr ${pf}`,
      ),
      `ethtool -i ${port}`,
      ...rebind,
    ],
  ];
}

export function randomScript(seed, length) {
  const below = seededRandom(seed);
  const pick = (values) => values[below(values.length)];
  const [model, ports] = [pick(FAMILIES), 1 + below(2)];
  const steps = [":"];
  while (steps.length < length) {
    steps.push(...[pick(actions(below(ports), { pick, below }))()].flat());
  }
  return { model, cards: ["--model", model, "--ports", String(ports)], steps };
}
