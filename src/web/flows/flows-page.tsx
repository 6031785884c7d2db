import type { VNode } from "preact";
import type { FlowList, FlowSummary } from "../../server/api/types.js";
import { linkTo } from "../address.js";
import { POLLED, useResource } from "../api/resource.js";
import { plural } from "../format.js";
import { Icon } from "../ui/icon.js";
import { Empty, PageHeader, Unavailable } from "../ui/page.js";
import { RelativeTime } from "../ui/time.js";
import { Verdict } from "./diagnostics.js";

export function FlowsPage(): VNode {
  const { data, error } = useResource<FlowList>("/api/flows", POLLED);
  return (
    <div class="page">
      <PageHeader title="Flows">Choose one to see its graph and to start a task.</PageHeader>
      {!data && <Unavailable error={error} />}
      {data?.flows.length === 0 && (
        <div class="card">
          <Empty icon="flow" title="This workspace has no flows">
            <code>rein init</code> adds two to start from, and <code>rein init FILE</code> copies in one of yours. You
            can also <a href="#/check">paste a file to check it</a>.
          </Empty>
        </div>
      )}
      <div class="flow-cards">
        {data?.flows.map((flow) => (
          <FlowCard key={flow.name} flow={flow} />
        ))}
      </div>
    </div>
  );
}

function FlowCard({ flow }: { flow: FlowSummary }): VNode {
  const { name, description, diagnostics, format, inputs, webhook } = flow;
  const [next] = flow.schedules.flatMap((schedule) => schedule.next).sort((a, b) => a - b);
  return (
    <a class="card flow-card" href={linkTo(["flows", name])}>
      <header>
        <span class="node-kind">
          <Icon name="flow" />
        </span>
        <h2 class="clipped fill">{name}</h2>
        {diagnostics.length > 0 && <Verdict diagnostics={diagnostics} />}
      </header>
      <p class="muted">{description ?? diagnostics[0]?.message}</p>
      <footer class="actions">
        {format && <span class="chip">{format}</span>}
        {inputs?.length ? <span class="chip">{plural(inputs.length, "input")}</span> : null}
        {webhook && <span class="chip">webhook</span>}
        {next && (
          <span class="chip">
            <Icon name="clock" />
            <RelativeTime time={next} />
          </span>
        )}
      </footer>
    </a>
  );
}
