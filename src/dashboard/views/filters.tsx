import type { Child } from "hono/jsx";
import type { Html } from "./parts.tsx";

const MAX_PROJECTS = 500;

export interface FilterForm {
  /** As the address has them. */
  chosen: { agent?: string; project?: string; since?: string; until?: string };
  agents: string[];
  /** The latest used first. */
  projects: string[];
}

/** A value and its label. The empty value is the default, and stays out of the address. */
export type Choice = [string, string];

interface SelectProps {
  name: string;
  label: string;
  choices: Choice[];
  chosen?: string;
  disabled?: boolean;
}

/** A value that an address brings is offered too, so that the form never hides a filter. */
export function Select({ name, label, choices, chosen = "", disabled }: SelectProps): Html {
  const all = choices.some(([value]) => value === chosen)
    ? choices
    : [...choices, [chosen, chosen]];
  return (
    <select id={`filter-${name}`} name={name} aria-label={label} disabled={disabled}>
      {all.map(([value, text]) => (
        // With an id, an option that is added live does not shift the choice to its neighbour.
        <option key={value} id={`${name}=${value}`} value={value} selected={value === chosen}>
          {text}
        </option>
      ))}
    </select>
  );
}

interface FiltersProps {
  action: string;
  form: FilterForm;
  periods: Choice[];
  before?: Child;
  after?: Child;
}

export function Filters({ action, form, periods, before, after }: FiltersProps): Html {
  const { agent, project, since, until } = form.chosen;
  const named = (all: string, names: string[]): Choice[] => [
    ["", all],
    ...names.map((name): Choice => [name, name]),
  ];
  const isOwnPeriod = since !== undefined && !periods.some(([value]) => value === since);
  const allPeriods: Choice[] = isOwnPeriod ? [...periods, [since, `Since ${since}`]] : periods;
  const projects = form.projects.slice(0, MAX_PROJECTS).sort();
  return (
    <form
      id="filters"
      method="get"
      action={action}
      class="filters"
      role="search"
      autocomplete="off"
    >
      {before}
      <Select name="since" label="Since" choices={allPeriods} chosen={since} />
      {until && (
        <Select
          name="until"
          label="Until"
          choices={[["", "Until now"], [until, `Until ${until}`]]}
          chosen={until}
        />
      )}
      <Select
        name="agent"
        label="Agent"
        choices={named("All agents", form.agents)}
        chosen={agent}
      />
      <Select
        name="project"
        label="Project"
        choices={named("All projects", projects)}
        chosen={project}
      />
      {after}
    </form>
  );
}
