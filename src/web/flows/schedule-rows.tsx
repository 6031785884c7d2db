import type { VNode } from "preact";
import type { ScheduleView } from "../../server/api/types.js";
import { linkTo } from "../address.js";
import { Icon } from "../ui/icon.js";
import { RelativeTime } from "../ui/time.js";

export function ScheduleRows({ schedules }: { schedules: ScheduleView[] }): VNode {
  return (
    <ul class="rows">
      {schedules.map((schedule) => {
        const { flow, cron, timezone, next } = schedule;
        return (
          <li key={`${flow} ${cron} ${timezone}`}>
            <a class="row" href={linkTo(["flows", flow])}>
              <Icon name="clock" />
              <span class="row-text">
                <strong class="clipped">{flow}</strong>
                <span class="muted small clipped">
                  <code>{cron}</code> {timezone}
                </span>
              </span>
              <span class="row-end">{next[0] ? <RelativeTime time={next[0]} /> : "never"}</span>
            </a>
          </li>
        );
      })}
    </ul>
  );
}
