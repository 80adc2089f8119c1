/**
 * The ways in which the two drivers may differ, by their names in docs/fidelity.md.
 *
 * Each edits one step's record: `ours`, `real` or `both`. `shownBy` is a subject that would fail
 * without it, so that none outlives its reason. Those without one depend on a race.
 */

const without = (list, pattern) => list.filter((line) => !pattern.test(line));

function editCommands(record, edit) {
  record.commands = record.commands.map(edit);
}

function dropCommands(record, isDropped) {
  editCommands(record, (all) => all.filter((command) => !isDropped(command)));
}

const RESOURCE = { nvm: "01", change: "03", global: "04" };
const isOfLock = ({ name, params }, lock) =>
  ["req_res", "release_res"].includes(name) && params.startsWith(RESOURCE[lock]);
const readsFlash = (command) => command.name === "nvm_read" || isOfLock(command, "nvm");

/** What our driver has no use for. */
const FEATURES =
  /^(get_sw_cfg|\w+_(vsi|sw_rules|recipe|recipe_to_profile|sched_elems|txqs|vlan_mode_parameters|rss_\w+|mac_cfg)|recipe_to_profile|(alloc|free)_res|get_dflt_topo|get_link_topo|set_port_params|upload_section|update_pkg|neighbour_device_request|set_pfc_mode|query_port_ets|lldp_\w+|manage_mac_write|driver_shared_params)$/;

export const DIFFERENCES = {
  "other features": {
    shownBy: "reading",
    real(record) {
      record.messages = without(
        record.messages,
        /PTP|PHC|DCB|QinQ|ICE_VSI_CTRL|aggregator|delete VSI|kill vid/,
      );
      dropCommands(record, (command) => FEATURES.test(command.name) || isOfLock(command, "change"));
    },
  },
  "PHY queries": {
    shownBy: "reading",
    both(record) {
      dropCommands(record, ({ name }) => /^get_(phy_caps|port_options)$/.test(name));
    },
  },
  "the rest of the kernel": {
    shownBy: "reading",
    real(record) {
      record.messages = without(
        record.messages,
        /^\w+: (?!ice[ :]|WARNING|BUG)|: (enabling device|renamed from|firmware: )/,
      );
    },
  },
  "ethtool's layout": {
    shownBy: "reading",
    both(record) {
      const from = record.out.findIndex((line) => line.startsWith("Settings for"));
      const to = record.out.findLastIndex((line) => line.includes("Link detected"));
      if (from < 0) return;
      const fields = record.out.slice(from, to).join("\n").split(/\n(?=.*:)/).map((field) => {
        const [name, value] = field.split(/:(.*)/s);
        return `${name.trim()}: ${value.toUpperCase().match(/\S+/g)?.sort().join(" ")}`;
      });
      record.out = record.out.toSpliced(from, to - from, ...fields.sort());
    },
  },
  "a change of module": {
    shownBy: "modules",
    both(record) {
      if (!record.step.startsWith("sim module")) return;
      record.out = without(record.out, /^Advertised link modes/);
      dropCommands(record, ({ name }) => /^(get_link_status|restart_an|set_phy_cfg)$/.test(name));
    },
  },
  "long dumps": {
    shownBy: "an old card of 8 ports",
    both(record) {
      if (!/devlink dev info($|;)/.test(record.step)) return;
      editCommands(record, (all) => {
        const again = all.findIndex(({ name }, i) => i > 0 && name === "list_dev_caps");
        return again < 0 ? all : all.slice(again);
      });
    },
  },
  "release": {
    shownBy: "reading",
    both(record) {
      record.out = record.out.map((line) => line.replace(/^(version: 6\.12)\..*/, "$1"));
      editCommands(
        record,
        (all) =>
          all.map((c) =>
            c.name === "driver_ver" ? { ...c, buf: c.buf.slice(0, 10), buf_len: 5 } : c
          ),
      );
    },
  },
  "minimum revisions": {
    shownBy: "parameters",
    ours(record) {
      const text = record.out.join("\n");
      record.out = text.replace(/ +name fw\.\w+\.minsrev .*\n.*\n.*\n/g, "").split("\n");
      const readsThem = (c) => c?.name === "nvm_read" && c.params.slice(8, 12) === "3001";
      editCommands(
        record,
        (all) => all.filter((_, i) => ![-1, 0, 1].some((by) => readsThem(all[i + by]))),
      );
    },
  },
  "board id": {
    shownBy: "reading",
    both(record) {
      editCommands(record, (all) => {
        let isLinkSetUp = false;
        return all.filter((command) => {
          if (command.name === "set_event_mask") isLinkSetUp = true;
          if (command.name === "driver_ver") isLinkSetUp = false;
          return !(isLinkSetUp && readsFlash(command));
        });
      });
    },
  },
  "the end of sim/reset": {
    shownBy: "resets",
    real(record) {
      if (!/\breset (pfr|corer|globr|empr)( \d)?$/.test(record.step)) return;
      editCommands(record, (all) => {
        const last = all.findLastIndex(({ name }) => ["driver_ver", "q_shutdown"].includes(name));
        return all.slice(0, last + 1);
      });
    },
  },
  "waiting for a lock": {
    both(record) {
      const mustWait = (c) => c?.name === "req_res" && c.status === "EBUSY" && !c.injected;
      editCommands(record, (all) => {
        let first;
        return all.flatMap((command) => {
          if (mustWait(command)) return first ??= command, [];
          const asked = first && command.name === "req_res" ? first.params : command.params;
          if (command.name === "req_res") first = undefined;
          return { ...command, params: asked };
        });
      });
    },
  },
  "who loads the package": {
    both(record) {
      const has = (all, wanted) => all.some(({ name }) => name === wanted);
      const rebuilt = record.commands.filter((all) =>
        has(all, "get_ver") && !has(all, "query_sched_res")
      );
      if (rebuilt.length < 2) return;
      const loads = (c) => c.name === "download_pkg" || isOfLock(c, "global");
      const byAnyone = record.commands.map((all) => all.filter(loads)).sort((a, b) =>
        b.length - a.length
      );
      dropCommands(record, loads);
      record.commands.push(byAnyone.flat());
      const LOADED = /ice \S+ (?=(The )?DDP package (was successfully|already present))/;
      const told = record.messages.filter((line) => LOADED.test(line));
      record.messages = [
        ...without(record.messages, LOADED),
        ...told.map((line) => line.replace(LOADED, "")).sort(),
      ];
    },
  },
  "progress before a failure": {
    both(record) {
      const hasFailed = record.status !== 0 || record.errors.length > 0;
      if (!hasFailed || !/(?<!-)\bflash /.test(record.step)) return;
      // devlink also ends that line, or begins it, with a newline of its own.
      record.out = without(record.out, /^(Preparing to flash)?$/);
    },
  },
};
